# yaml-language-server: $schema=../schemas/experiment.json
# The same pipeline with seven classes: shoulder exercises from a smartwatch.
extends: parkinson.yaml
title: Shoulder exercises from a smartwatch
positive: null
metric: f1_macro

steps:
  load: {folder: ../data/shoulder-watch, rate: 50}
  windows: {length: 4s}
