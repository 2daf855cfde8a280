# yaml-language-server: $schema=../schemas/experiment.json
# After Zanella-Calzada et al. 2019 (Diagnostics 9(1), 8): nine subjects, fourteen statistics, a random forest.
# Splitting days lets a person appear on both sides; splitting subjects does not. The report shows both.
version: 1
title: Depression from hourly samples with a random forest
seed: 42
positive: condition
metric: accuracy

steps:
  load:
    use: recordings
    folder: ../data/depresjon
    time: timestamp
    channels: [activity]
  nine:
    use: filter
    keep:
      subject: [control_1, control_2, control_3, control_4,
                condition_1, condition_2, condition_3, condition_4, condition_5]
  hourly: {use: resample, every: 1h, by: first}
  days: {use: window, length: 24h}
  complete: {use: drop_missing}
  features:
    use: statistics
    keep: [mean, std, variance, trimmed_mean, cv, inverse_cv, kurtosis, skewness, p1, p5, p25, p75, p95, p99]
  split:
    compare:
      days: {use: kfold, folds: 5, by: row, allow_leakage: true}
      subjects: {use: leave_one_out}
  imputed: {use: impute}
  standardized: {use: standardize}
  forest: {use: random_forest, trees: 2000, max_features: 3}
  scores: {use: evaluate}
