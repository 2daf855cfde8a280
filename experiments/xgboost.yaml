# yaml-language-server: $schema=../schemas/experiment.json
# An outside model beside a built-in one, on a simulated cohort. It needs `pip install xgboost` and `--allow-commands`.
extends: quickstart.yaml
title: XGBoost against naive Bayes on simulated wrist activity

steps:
  split: {use: kfold, folds: 3, inner: 2}
  strategy: {use: class_weights}
  model:
    compare:
      naive_bayes: {use: gaussian_nb}
      xgboost:
        use: command
        run: [python3, xgboost_model.py]
        files: [xgboost_model.py]
        timeout: 5min
        params: {rounds: 50, eta: 0.1}
        tune: {max_depth: [1, 3]}
  overall: skip
  pairs: {use: corrected_t, in: scores}
