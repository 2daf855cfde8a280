# yaml-language-server: $schema=../schemas/experiment.json
# Which choices does the result depend on? 72 settings of the ten strategy and model pairs.
extends: depresjon-nested.yaml
title: Depression from wrist activity, sensitivity analysis

steps:
  split: {repeats: 3}
  groups: skip

sweep:
  worn: [keep, skip]
  capped: [keep, skip]
  scaled: [keep, skip]
  distinct.threshold: [0.8, 0.9, 0.95]
  best.k: [10, 20, 30]
