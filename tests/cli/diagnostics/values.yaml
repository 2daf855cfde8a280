version: 2
sed: 1
metric: f1_micro
steps:
  load: {use: recordings, folder: data, time: time, metadata: {fil: people.csv, key: id}}
  hourly: {use: resample, every: 60}
  features: {use: statistics, keep: [meen]}
  split: {use: kfold, folds: 1, tune: {repeats: [1, 2]}}
  best: {use: select_k_best, scor: chi2}
  balanced: {use: smot}
  model: {use: decision_tree, criterion: gini, tune: {max_depth: [2, deep], criterion: [entropy]}}
  model: {use: gaussian_nb}
