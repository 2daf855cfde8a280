# yaml-language-server: $schema=../schemas/experiment.json
# Bonn EEG segments: seizure against the seizure-free segments of the same patients.
extends: seizure.yaml
title: Seizure against seizure-free EEG, Bonn
positive: seizure
accept:
  rms: A seizure raises the amplitude and the power of the EEG, which is what the study detects.
  theta: A seizure raises the amplitude and the power of the EEG, which is what the study detects.
  alpha: A seizure raises the amplitude and the power of the EEG, which is what the study detects.
  beta: A seizure raises the amplitude and the power of the EEG, which is what the study detects.

steps:
  load:
    - {use: recordings, folder: ../data/bonn, files: "{label}/*.txt", rate: 173.61, channels: [eeg]}
    - {use: relabel, map: {E_S: seizure, C_N: free, D_F: free}}
  mains: {frequency: 50}
  clean: skip
  split: {use: kfold, folds: 5}
  channels: skip
  alarms: skip
