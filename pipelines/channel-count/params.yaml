# Settings of `myoloop study channel-count`. docs/studies/channel-count.md explains the protocol.

recordings: biopatrec-lower-limb  # a name from `myoloop datasets`, or a folder of your own
ingest: null  # how to read them, as in a project's params.yaml; null works it out
subjects: []  # none means all
seed: 0
models: true  # also train the winner for each subject, into results/models
signal:  # the paper's filters, and the window of those models and of the advice
  window_ms: 250
  step_ms: 250
  bandpass_hz: [10, 500]
  mains_hz: auto
  design: elliptic

windows_ms: [250, 500, 1000]
max_channels: 4  # every subset up to this size is tried
tolerance_points: 1.0  # the advice may validate this far below all channels
