steps:
  load: {use: table, file: table.csv}
  best: {use: select_k_best, k: 30}
  scaled: {use: zscore, in: load}
  split: {use: kfold, in: lod}
  scores: {use: evaluate, in: load}
  first: {use: impute, in: second}
  second: {use: standardize}
