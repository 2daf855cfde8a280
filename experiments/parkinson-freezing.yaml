# yaml-language-server: $schema=../schemas/experiment.json
# The same pipeline on public ankle recordings, labelled for freezing of gait.
extends: parkinson.yaml
title: Freezing of gait from an ankle sensor
positive: 1
metric: roc_auc

steps:
  load: {folder: ../data/parkinson-gait, files: "{subject}/*.csv", rate: 128, label: freezing}
  windows: {length: 2s}
  gait: {vertical: Ax}
  split:
    compare:
      windows: {use: kfold, folds: 5, by: row, allow_leakage: true}
      patients: {use: leave_one_out}
