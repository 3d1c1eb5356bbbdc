# Settings of `myoloop study dag-svm`. docs/studies/dag-svm.md explains the protocol.

recordings: uci-basic-hand  # a name from `myoloop datasets`, or a folder of your own
ingest: null  # how to read them, as in a project's params.yaml; null works it out
subjects: []  # none means all
seed: 0
models: true  # also train the winner for each subject, into results/models
signal:  # the windows of those models
  window_ms: 200
  step_ms: 100

repeats: 10
test_share: 0.1  # of each movement's repetitions, and at least one
window_ms: auto  # null takes whole active segments; auto does so given six repetitions
c: [0.25, 1, 4, 16, 64, 256]
g: [0.0001, 0.0005, 0.002, 0.008, 0.03, 0.12, 0.5]
