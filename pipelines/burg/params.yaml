# Settings of `myoloop study burg`. docs/studies/burg.md explains the protocol.

recordings: uci-basic-hand  # a name from `myoloop datasets`, or a folder of your own
ingest: null  # how to read them, as in a project's params.yaml; null works it out
subjects: []  # none means all
seed: 0
models: true  # also train the winner for each subject, into results/models
signal:  # the windows of those models
  window_ms: 200
  step_ms: 100

folds: 10
trim_ms: onset  # or a fixed time to cut from the start of each trial
classifiers:  # the tables' columns; docs/classifiers.md has the parameters
  Naive Bayes: {name: naive_bayes}
  Bayes net: {name: bayes_net}
  1-NN: {name: knn, k: 1, scale: minmax}
  7-NN: {name: knn, k: 7, scale: minmax}
  MLP: {name: mlp, hidden: [24], activation: tanh, batch_size: null, epochs: 150, learning_rate: 0.03}
  Tree: {name: tree}
  Forest: {name: forest, trees: 40}  # WEKA grows 100
  SVM RBF: {name: svm, kernel: rbf}
  SVM linear: {name: svm, kernel: linear}
  SVM cubic: {name: svm, kernel: poly, degree: 3}
