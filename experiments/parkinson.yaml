# yaml-language-server: $schema=../schemas/experiment.json
# Parkinson's OFF state from a wrist sensor: data/parkinson/{ON,OFF}/<patient>_<anything>.csv.
version: 1
title: Parkinson's OFF state from a wrist sensor
seed: 42
positive: OFF
metric: accuracy

steps:
  load:
    use: recordings
    folder: ../data/parkinson
    files: "{label}/{subject}_*.csv"
    rate: 32
    channels: [Ax, Ay, Az, Gx, Gy, Gz]
  complete: {use: drop_missing}
  smooth: {use: butterworth, below: 15, order: 4}
  windows: {use: window, length: 10s}

  statistics: {use: statistics, in: windows, keep: [mean, std, min, max, range, rms, skewness, kurtosis, iqr]}
  gait: {use: gait, in: windows, vertical: Ay, gyroscope: [Gx, Gy, Gz]}
  features: {use: join, in: [statistics, gait]}

  split:
    compare:
      holdout: {use: holdout, test: 0.3}
      five_fold: {use: kfold, folds: 5}
  imputed: {use: impute}
  best: {use: select_by_forest, k: 15}
  forest: {use: random_forest, trees: 100, max_depth: 7, min_samples_leaf: 2}
  scores: {use: evaluate}
