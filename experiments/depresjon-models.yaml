# yaml-language-server: $schema=../schemas/experiment.json
# Does a stronger model help? Every classical learner on the same folds, against guessing.
extends: depresjon-nested.yaml
title: Depression from wrist activity, more models

steps:
  strategy: {use: class_weights}
  model:
    compare:
      guess: {use: majority}
      naive_bayes: {use: gaussian_nb}
      tree: {use: decision_tree, tune: {max_depth: [2, 3, 5]}}
      logistic: {use: logistic, tune: {c: [0.01, 0.1, 1, 10]}}
      svm: {use: svm, tune: {c: [0.1, 1, 10]}}
      forest: {use: random_forest, trees: 500}
      boosting: {use: gradient_boosting}
