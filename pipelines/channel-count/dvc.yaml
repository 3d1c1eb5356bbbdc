stages:
  recordings:  # they lie outside the repository, so their checksums stand for them
    cmd: '"../../.dvc/run-myoloop" study channel-count --params params.yaml --checksums recordings.json'
    always_changed: true
    outs:
      - recordings.json: {cache: false}
  study:
    cmd: '"../../.dvc/run-myoloop" study channel-count --params params.yaml --project ../.. --out results'
    deps:
      - recordings.json
      - ../../src/myoloop/studies/channel_count/protocol.py
      - ../../src/myoloop/studies/channel_count/report.py
    params:
      - params.yaml:
    outs:
      - results/index.html
      - results/tables
      - results/models
      - results/winner.yaml
      - results/study.json
    metrics:
      - results/metrics.json: {cache: false}
