from dataclasses import replace

import numpy as np
import pytest

from myoloop import MyoloopError
from myoloop.studies.channel_count import protocol, report
from tests.studies.subjects import changed, pure_noise, rows_of, subject

SETTINGS = protocol.Settings(windows_ms=(250, 500), max_channels=2, tolerance_points=3)


def telling(seed, channel_of):
    """A subject in whose noise one channel's level gives the label away."""

    def louder(segment):
        gain = {"rest": 0.2, "fist": 4, "open": 9, "pinch": 20}[segment.label]
        gains = np.where(np.arange(3) == channel_of(segment), gain, 1)
        return replace(segment, samples=(segment.samples * gains).astype("f"))

    return changed(pure_noise(subject(seed)), louder)


def test_finds_the_one_channel_that_each_person_needs():
    results = protocol.run([telling(1, lambda _: 2), telling(2, lambda _: 2)], SETTINGS)
    assert list(results.accuracy) == [(0,), (1,), (2,), (0, 1), (0, 2), (1, 2), (0, 1, 2)]
    assert results.forward[0] == (2,)
    findings = report.report(results, SETTINGS)
    assert [(row[1], row[-1]) for row in rows_of(findings, "advice")] == [(1, "0,0,1")] * 2
    assert rows_of(findings, "table1")[0][-1] == "2"
    assert rows_of(findings, "table2")[1][-1] == "0 1"
    assert any("Nyquist" in caveat for caveat in findings.caveats)


def test_the_advice_does_not_look_at_the_test_half():
    moved = telling(1, lambda segment: 0 if segment.repetition < 3 else 1)
    (advice,) = protocol.run([moved], SETTINGS).advice
    assert advice.channels == (0,)
    assert advice.accuracy < 0.5


@pytest.mark.parametrize(
    ("subjects", "changes", "message"),
    [
        ([subject(n_channels=32)], {"max_channels": 4}, "41448 subsets.*Lower max_channels"),
        ([subject(1), subject(2, n_channels=4)], {}, "s1 has 3 channels.*s2 has 4"),
        ([subject()], {"windows_ms": (5000,)}, "Shorten the window"),
    ],
)
def test_refuses_what_it_cannot_do(subjects, changes, message):
    with pytest.raises(MyoloopError, match=message):
        protocol.run(subjects, replace(SETTINGS, **changes))
