# yaml-language-server: $schema=../schemas/experiment.json
# One patient at 100 Hz: tested on held-out stretches of time, so it says nothing about other patients.
extends: seizure.yaml
title: Before against during a seizure, one patient

steps:
  load: {folder: ../data/eeg-epochs, files: "{subject}_X.npy", labels: "{subject}_y.npy", rate: 100}
  mains: skip
  clean: {components: 8}
  split: {use: kfold, folds: 5, by: time, gap: 1}
  channels: {k: 4}
