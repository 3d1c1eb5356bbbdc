# Settings of `myoloop study adaptive-channels`. docs/studies/adaptive-channels.md explains the protocol.

recordings: 3dc  # a name from `myoloop datasets`, or a folder of your own
ingest: null  # how to read them, as in a project's params.yaml; null works it out
subjects: []  # none means all
seed: 0
models: true  # also train the winner for each subject, into results/models
signal:  # the windows of those models
  window_ms: 200
  step_ms: 100

faults:  # injected into the test half, from and to a share of it; [] if yours are real
  - {kind: saturation, start: 0.15, end: 0.6}  # a loose electrode
  - {kind: detached, start: 0.4, end: 1.0}  # a misplaced one
health:
  detector: paper  # that of the models
  loose_ratio: 4  # times the RMS of the training contractions
  misplaced_snr_db: 3  # above rest; the paper gives no figure
