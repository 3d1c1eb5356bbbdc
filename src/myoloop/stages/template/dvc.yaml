# Each stage works on all subjects in parallel, and skips those whose inputs are unchanged.
# `persist` keeps DVC from deleting finished subjects before a stage runs.

vars:
  # The myoloop beside dvc, activated or not. Windows needs the quotes, and runs run-myoloop.cmd.
  - myoloop: '".dvc/run-myoloop"'

stages:
  code:
    cmd: ${myoloop} stage code
    always_changed: true # DVC can't see myoloop's code, so its checksums stand for it.
    outs: [data/code]
  ingest:
    cmd: ${myoloop} stage ingest
    deps: [recordings, data/code/ingest]
    params: [ingest, signal]
    outs:
      - data/segments: {persist: true}
      - data/failures/ingest.json
  features:
    cmd: ${myoloop} stage features
    deps: [data/segments, data/code/features]
    params: [signal, search]
    outs:
      - data/features: {persist: true}
      - data/failures/features.json
  tune:
    cmd: ${myoloop} stage tune
    deps: [data/features, data/code/tune]
    params: [search]
    outs:
      - data/search: {persist: true}
      - data/failures/tune.json
  train:
    cmd: ${myoloop} stage train
    deps: [data/segments, data/search, data/code/train]
    params: [signal, search, health, decisions]
    outs:
      - models: {persist: true}
      - data/failures/train.json
  evaluate:
    cmd: ${myoloop} stage evaluate
    deps:
      - data/segments
      - data/search
      - models
      - data/code/evaluate
      - data/failures/ingest.json
      - data/failures/features.json
      - data/failures/tune.json
      - data/failures/train.json
    params: [evaluate]
    outs:
      - data/scores: {persist: true}
      - data/failures/evaluate.json
      - reports/index.html
      - reports/subjects.csv
      - reports/plots
    metrics:
      - reports/metrics.json
  register:
    cmd: ${myoloop} stage register
    deps: [models, data/scores]
    always_changed: true # DVC can't see the registry. What is in it already is left alone.

plots:
  - accuracy:
      template: bar_horizontal
      title: Held-out accuracy
      x: accuracy
      y: {reports/plots/accuracy.json: subject}
  - search:
      template: scatter
      title: Every subject's trials
      x: trial
      y: {reports/plots/search.json: validation_accuracy}
  - reports/plots/confusion
