stages:
  recordings:  # they lie outside the repository, so their checksums stand for them
    cmd: '"../../.dvc/run-myoloop" study joint-angle --params params.yaml --checksums recordings.json'
    always_changed: true
    outs:
      - recordings.json: {cache: false}
  study:
    cmd: '"../../.dvc/run-myoloop" study joint-angle --params params.yaml --project ../.. --out results'
    deps:
      - recordings.json
      - ../../src/myoloop/studies/joint_angle/protocol.py
      - ../../src/myoloop/studies/joint_angle/report.py
      - ../../src/myoloop/studies/joint_angle/positions.py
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
