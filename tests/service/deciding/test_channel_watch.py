from itertools import zip_longest
from types import SimpleNamespace

from myoloop.dsp import Windowing
from myoloop.service.deciding.channel_watch import ChannelWatch

OK, FLAT, NOISY = ("ok", "ok", "ok"), ("ok", "flat", "ok"), ("ok", "noisy", "ok")


def watching(statuses, declared=(True, True, True), reasons=()):
    """Events and lasting masks for decisions 50 ms apart."""
    decoder = SimpleNamespace(windowing=Windowing(1000.0, 200, 50))
    served = SimpleNamespace(subject="a", declared=declared, decoder=decoder)
    events = []
    watch = ChannelWatch(events.append, lasts_s=1.0)
    decisions = [
        SimpleNamespace(
            channel_status=s, channel_mask=tuple(x == "ok" for x in s), end_sample=n, reason=r
        )
        for n, (s, r) in enumerate(zip_longest(statuses, reasons))
    ]
    lasted = {watch.see(served, [decision]) for decision in decisions} - {None, (True,) * 3}
    return [(event.kind, event.channel, event.cause) for event in events], lasted


def test_each_change_is_one_event():
    events, _ = watching([OK] * 3 + [FLAT] * 3 + [NOISY] * 3 + [OK] * 3)
    assert events == [
        ("channel_lost", 1, "flat"),
        ("channel_lost", 1, "noisy"),
        ("channel_restored", 1, "noisy"),
    ]


def test_a_mask_must_last_unbroken_whatever_its_cause():
    assert watching(([FLAT] * 19 + [OK]) * 10)[1] == set()
    assert watching([FLAT] * 11 + [NOISY] * 11)[1] == {(True, False, True)}


def test_fast_flapping_is_thinned_and_still_ends_on_the_truth():
    events, _ = watching([FLAT, OK] * 1000 + [FLAT] * 40)
    assert 60 <= len(events) < 200
    assert events[-1] == ("channel_lost", 1, "flat")


def test_a_declared_channel_is_not_reported_again():
    assert watching([("ok", "masked", "ok")] * 5, declared=(True, False, True))[0] == []


def test_a_fault_of_the_whole_stream_is_one_event_and_its_end_another():
    reasons = [None, "low_confidence", *["frozen_signal"] * 5, "unfamiliar", None]
    assert watching([OK] * 9, reasons=reasons)[0] == [
        ("signal_lost", None, "frozen_signal"),
        ("signal_restored", None, "frozen_signal"),
    ]
