name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    # Debian, for its Slurm and Chromium packages, with the oldest Rust that is supported.
    container:
      image: rust:1.95-bookworm
      options: --init
    timeout-minutes: 90
    env:
      # The data sets may not be passed on, so the tests on them run only if a runner has its own copy.
      FOLDWISE_DATA: ${{ vars.FOLDWISE_DATA }}
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: rustup component add clippy rustfmt
      - run: .ci/run
