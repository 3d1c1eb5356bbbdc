# Settings of `myoloop study joint-angle`. docs/studies/joint-angle.md explains the protocol.

recordings: uci-lower-limb  # a name from `myoloop datasets`, or a folder of your own
ingest: null  # how to read them, as in a project's params.yaml; null works it out
subjects: []  # none means all
seed: 0
models: true  # also train the winner for each subject, into results/models
signal:  # the paper's windows
  window_ms: 250
  step_ms: 125

angle_column: null  # the goniometer's column; null takes the one that is not EMG
positions: 5  # equal parts of each recording's range
orient: start  # position 0 is where a recording begins; none makes it the lowest angle
scaling: recording  # whose extremes become -1 and 1; training does not look ahead
folds: 4  # by subject
hidden: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10]
initialisations: 5  # the paper has 100
epochs: 800
patience: 250
