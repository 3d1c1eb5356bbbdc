from dataclasses import replace

from myoloop.decoding import Decoder
from myoloop.stages.robustness import try_robustness
from tests.service.harness import WEARER, bundle_of


def test_the_detector_wins_back_what_a_fault_costs():
    data = WEARER.subject(repetitions=6)
    result = try_robustness(Decoder(bundle_of("sim")), data, ["flat", "noise"])
    assert len(result.without) == 8
    assert result.without[result.channel] == min(result.without)
    for trial in result.faults:
        assert trial.unguarded < 0.8 < trial.detected
        assert 0 < trial.masked_after_ms < 1000
    masked = [not d.channel_mask[result.channel] for d in result.episode.decisions]
    assert any(masked) and not masked[0]


def test_long_recordings_are_excerpted():
    data = WEARER.subject(repetitions=1, heldout=1, seconds=40)
    result = try_robustness(Decoder(bundle_of("sim")), replace(data, train=()), [])
    assert round(result.seconds) == 60
    assert result.episode is None
