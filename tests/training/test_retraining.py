from dataclasses import replace

import numpy as np

from myoloop.decoding import Decoder, Recipe
from myoloop.training.bundles import train_bundle
from myoloop.training.metrics import evaluate
from myoloop.training.retraining import retrain, standby_accuracy
from tests.simulated import WITHOUT_2, bundle, subject


def with_fault(channel, where):
    """The subject's bundle, trained with ``channel`` dead in the segments ``where`` picks."""
    train = []
    for segment in subject().train:
        samples = segment.samples.copy()
        if where(segment):
            samples[:, channel] = 0
        train.append(replace(segment, samples=samples))
    return train_bundle(replace(subject(), train=tuple(train)))


def test_a_retrained_model_knows_its_mask_and_parent():
    result = retrain(bundle(), WITHOUT_2)
    assert (result.bundle.channel_mask, result.bundle.parent) == (WITHOUT_2, bundle().id)
    assert result.accuracy >= result.standby_accuracy == standby_accuracy(bundle(), WITHOUT_2)
    assert evaluate(Decoder(result.bundle), subject().heldout).accuracy > 0.95


def test_segments_with_a_bad_channel_of_the_mask_are_left_out():
    faulty = with_fault(4, lambda s: s.repetition == 0 and s.label == "fist")
    training = faulty.training()
    assert np.argwhere(~training.good).tolist() == [[1, 4]]
    without = training.select(training.good.all(axis=1))
    expected = retrain(replace(faulty, training=lambda: without), WITHOUT_2).bundle.model.export()
    np.testing.assert_equal(retrain(faulty, WITHOUT_2).bundle.model.export(), expected)


def test_a_movement_without_good_data_keeps_the_standby():
    faulty = with_fault(4, lambda s: s.label == "pinch")
    result = retrain(faulty, WITHOUT_2)
    assert result.bundle is None
    assert "'pinch'" in result.reason
    assert "channel 4" in result.reason
    assert retrain(faulty, (True, True, True, True, False, True)).bundle is not None


def test_a_recipe_that_validates_below_the_standby_is_not_served():
    poor = Recipe(("SKEW",), "tree", {"max_depth": 1})
    result = retrain(train_bundle(subject(), poor), WITHOUT_2)
    assert result.bundle.recipe != poor


def test_no_channel_is_a_reason_not_an_error():
    assert retrain(bundle(), (False,) * 6).reason == "no channel is usable"
