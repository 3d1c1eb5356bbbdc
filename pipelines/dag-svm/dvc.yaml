stages:
  recordings:  # they lie outside the repository, so their checksums stand for them
    cmd: '"../../.dvc/run-myoloop" study dag-svm --params params.yaml --checksums recordings.json'
    always_changed: true
    outs:
      - recordings.json: {cache: false}
  study:
    cmd: '"../../.dvc/run-myoloop" study dag-svm --params params.yaml --project ../.. --out results'
    deps:
      - recordings.json
      - ../../src/myoloop/studies/dag_svm/protocol.py
      - ../../src/myoloop/studies/dag_svm/report.py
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
