# yaml-language-server: $schema=../schemas/experiment.json
# Every subject is tested ten times, instead of eleven subjects once.
extends: depresjon.yaml
title: Depression from wrist activity, nested cross-validation

steps:
  split: {use: kfold, folds: 5, repeats: 10, inner: 5}
  pairs: {use: corrected_t, correction: holm}
