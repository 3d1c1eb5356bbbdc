"""Five published methods. Each is a package with a ``protocol`` and its ``report``."""

STUDIES = {
    "burg": "Burg reflection coefficients and ten classifiers (Ramírez-Martínez et al. 2019)",
    "joint-angle": "joint positions from three feature groups (Fajardo-Perdomo et al. 2021)",
    "channel-count": "how few electrodes, and which (Toledo-Pérez et al. 2019)",
    "dag-svm": "a decision DAG of support vector machines (Hu et al. 2018)",
    "adaptive-channels": "retraining without faulty channels (Favieiro et al. 2016)",
}
