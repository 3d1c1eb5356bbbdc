import numpy as np

from myoloop.health import STATUSES, HealthSettings
from myoloop.studies.adaptive_channels import protocol, report
from myoloop.studies.adaptive_channels.protocol import Injection, Settings
from tests.studies.subjects import rows_of, subject


def test_a_loose_channel_is_dropped_and_taken_back_and_a_detached_one_stays_out():
    faults = (Injection("saturation", 0.2, 0.8, channel=1), Injection("detached", 0.3, channel=4))
    settings = Settings(faults=faults)
    (results,) = protocol.run([subject(n_channels=6, repetitions=12)], settings)
    status = np.array(STATUSES)[results.faulty.status]
    np.testing.assert_array_equal(status[:, 1] == "loose", results.injected[:, 1])
    assert status[[0, -1], 1].tolist() == ["ok", "ok"]
    assert status[[0, -1], 4].tolist() == ["ok", "misplaced"]
    assert not results.recorded.status.any()

    findings = report.report([results], settings)
    assert findings.metrics["adaptive_faulty"] > findings.metrics["fixed_faulty"] + 0.15
    assert findings.metrics["adaptive_recorded"] == findings.metrics["fixed_recorded"] > 0.8
    assert rows_of(findings, "table2_faulty")[0][-1] == 3
    assert "simulated" in findings.caveats[0]


def test_with_every_channel_loose_the_adaptive_network_gives_no_answer():
    settings = Settings(faults=(), health=HealthSettings("paper", loose_ratio=0.01))
    (results,) = protocol.run([subject()], settings)
    assert results.faulty.adaptive == 0
