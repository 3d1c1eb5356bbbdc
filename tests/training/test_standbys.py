import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.preprocessing import StandardScaler

from myoloop.features import fit_extractor
from myoloop.training.examples import make_examples
from myoloop.training.recipes import STANDBY_FEATURES, STANDBY_SHRINKAGE
from myoloop.training.standbys import class_statistics, validate_standby
from tests.simulated import WITHOUT_2, bundle, live, subject


class Shrunk:
    """The covariance estimator that scikit-learn's LDA is given."""

    def fit(self, rows):
        plain = np.cov(rows.T, bias=True)
        self.covariance_ = (1 - STANDBY_SHRINKAGE) * plain + STANDBY_SHRINKAGE * np.eye(len(plain))
        return self


@pytest.mark.parametrize("kept", [[0, 1, 3, 4, 5], [1, 4], [5]])
def test_the_standby_equals_an_lda_refitted_from_scratch(kept):
    front_end, labels = bundle().front_end, bundle().labels
    signals = [front_end.apply(s.samples[:, kept]) for s in subject().train]
    extractor = fit_extractor(STANDBY_FEATURES, signals, front_end.windowing)
    rows = [extractor(signal).astype(float) for signal in signals]
    y = np.repeat([labels.index(s.label) for s in subject().train], [len(r) for r in rows])
    scaler = StandardScaler().fit(np.vstack(rows))
    lda = LinearDiscriminantAnalysis("lsqr", covariance_estimator=Shrunk())
    lda.fit(scaler.transform(np.vstack(rows)), y)

    signal = front_end.apply(live("fist", "rest", "pinch"))
    expected = lda.decision_function(scaler.transform(extractor(signal[:, kept]).astype(float)))
    standby = bundle().standby.for_mask(tuple(c in kept for c in range(6)))
    np.testing.assert_allclose(standby.bind(signal).run(), expected, atol=2e-3)


def test_validation_scores_the_model_that_would_be_served():
    examples = make_examples(subject().train, bundle().front_end, 2)
    (validation,) = validate_standby(examples, [WITHOUT_2])
    features, (_, train, valid) = examples.features(STANDBY_FEATURES), next(examples.splits())
    columns = bundle().standby.for_mask(WITHOUT_2).columns
    statistics = class_statistics(features[train], examples.y[train], STANDBY_SHRINKAGE)
    weights, biases = statistics.solve(columns)
    expected = features[valid][:, columns] @ weights.T + biases
    np.testing.assert_allclose(validation.scores[valid], expected, atol=1e-6)
