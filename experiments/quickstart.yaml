# yaml-language-server: $schema=../schemas/experiment.json
# The Depresjon study on a simulated cohort: nothing to download.
extends: depresjon-nested.yaml
title: Quick start on simulated wrist activity

steps:
  load: {use: simulate, kind: actigraphy, subjects: {condition: 23, control: 32}}
