from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myoloop import load_decoder
from myoloop.decoding import Decoder
from myoloop.health.frozen_signal import FROZEN, LIVE, RepeatWatch
from myoloop.simulator import SimulatedWearer
from myoloop.training.bundles import train_bundle
from tests.simulated import WITHOUT_2, bundle, live


@cache
def fist():
    return live("fist", seconds=7.013)


def stuck(signal, packet, n_samples):
    return np.vstack([signal, np.resize(signal[-packet:], (n_samples, signal.shape[1]))])


def frozen_from(decisions):
    """The sample from which every decision holds still for a frozen signal."""
    first = [d.reason for d in decisions].index("frozen_signal")
    assert {(d.label, d.reason, d.speed) for d in decisions[first:]} == {(None, "frozen_signal", 0)}
    return decisions[first].end_sample


@pytest.mark.parametrize("packet", [1, 2, 7, 50, 133, 200, 450, 1000, 5000])
def test_a_repeated_packet_of_any_length_stops_the_hand_within_300_ms(packet):
    decisions = Decoder(bundle()).stream().push(stuck(fist(), packet, 3000))
    assert 0 < frozen_from(decisions) - len(fist()) <= 300
    assert decisions[100].label == "fist"


@given(st.lists(st.integers(0, 2000), max_size=30), st.integers(1, 400))
def test_the_cuts_do_not_matter(cuts, packet):
    signal, stream = stuck(fist()[:1000], packet, 1000), Decoder(bundle()).stream()
    in_parts = [d for part in np.split(signal, sorted(cuts)) for d in stream.push(part)]
    assert in_parts == Decoder(bundle()).stream().push(signal)


def test_fresh_samples_move_the_hand_again():
    stream = Decoder(bundle()).stream()
    assert stream.push(stuck(fist(), 50, 1000))[-1].reason == "frozen_signal"
    assert stream.push(live("open"))[-1].label == "open"


def test_neither_a_new_mask_nor_a_new_model_nor_a_masked_channel_ends_it():
    signal, stream = stuck(fist(), 700, 4000), Decoder(bundle()).stream()
    signal[8000:, 2] = np.random.default_rng(0).standard_normal(len(signal) - 8000)
    decisions = stream.push(signal[:8000])
    stream.set_mask(WITHOUT_2)
    decisions += stream.push(signal[8000:10000])
    stream.switch(Decoder(bundle(), "2").models)
    assert frozen_from(decisions + stream.push(signal[10000:])) < 8000


def test_a_bundle_of_format_1_is_watched_too():
    folder = Path(__file__).parents[1] / "decoding/bundles/format_1"
    decoder, signal = load_decoder(folder / "bundle"), np.load(folder / "played.npz")["samples"]
    rate = decoder.sample_rate_hz
    decisions = decoder.stream().push(stuck(signal[:300], round(rate / 20), round(rate)))
    assert 0 < frozen_from(decisions) - 300 <= 0.3 * rate


@pytest.mark.parametrize("packet", [1, 5, 30])
def test_an_envelope_may_stand_still_at_rest_but_not_in_a_movement(packet):
    def envelope(samples):
        return np.floor(8 * np.abs(samples).reshape(-1, 10, 4).mean(axis=1))

    wearer = SimulatedWearer(n_channels=4)
    data = wearer.subject()
    train = tuple(replace(s, samples=envelope(s.samples) + 1) for s in data.train)
    device = replace(data.device, sample_rate_hz=100.0, envelope=True)
    decoder = Decoder(train_bundle(replace(data, train=train, device=device)))
    rest, moving = (envelope(wearer.signal(label, 2, 9)) + 1 for label in ("rest", "fist"))
    assert np.ptp(rest) == 0
    assert {d.label for d in decoder.stream().push(rest)} == {"rest"}
    assert 0 < frozen_from(decoder.stream().push(stuck(moving, packet, 100))) - 200 <= 30


def verdicts(samples, rate):
    step, watch = round(rate / 20), RepeatWatch(rate, samples.shape[1])
    window = np.empty((step, samples.shape[1]), np.float32)
    watch.bind(window, np.ones(samples.shape[1], bool))
    for start in range(0, len(samples) - step, step):
        window[:] = samples[start : start + step]
        yield watch.see(step)


def test_ten_minutes_of_one_coarse_channel_never_repeat_by_chance():
    noise = np.round(np.random.default_rng(0).normal(0, 0.8, (120_000, 1)))
    assert set(verdicts(noise, 200.0)) == {LIVE}


def test_no_real_recording_is_taken_for_frozen(real_data):
    from benchmarks import corpora
    from myoloop import read_recording

    streams = {}
    for path in real_data.rglob("*.npz"):
        with np.load(path) as arrays:
            streams[path] = set(verdicts(arrays["emg"], float(arrays["fs"])))
    for path in [*real_data.glob("finger-angles/*.mat"), *real_data.glob("uci-lower-limb/*.txt")]:
        recording = read_recording(path)
        streams[path] = set(verdicts(recording.samples, recording.sample_rate_hz))
    for name in corpora.SETTINGS.keys() - {"demo"}:
        for data in corpora.load(name):
            samples = np.vstack([s.samples for s in (*data.train, *data.heldout)])
            streams[name, data.subject] = set(verdicts(samples, data.device.sample_rate_hz))
    envelopes = ("finger-angles", "prosthesis-electrodes")
    for source, found in streams.items():
        assert FROZEN not in found, source
        assert found == {LIVE} or any(name in str(source) for name in envelopes), source
