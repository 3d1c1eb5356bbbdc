"""Find the calibration segments that would teach the decoder something wrong."""

from collections.abc import Sequence

import numpy as np

from myoloop._core.arrays import BoolArray, FloatArray, IntArray, Signal
from myoloop._core.errors import MyoloopError
from myoloop.dsp import SignalSettings, Windowing, design_front_end
from myoloop.segments import Device, Segment, movements_of
from myoloop.training.calibration.alignment import patterns_of, shapes
from myoloop.training.calibration.recording_checks import check_recording, refusal, refusal_of_all

_CLIPPED_SHARE = 0.1  # of a channel's samples at its extremes; a strong grip on 8 bits gave 0.06
_COARSE_LEVELS = 6  # a quiet channel with this few distinct values sits at its extremes anyway
_MISSING_SHARE = 0.02
_SILENT_SHARE = 0.35  # of the movement's usual rise over rest, in log amplitude
_CLEAR_RISE = np.log(2)
_SILENT_WITHOUT_REST = np.log(6)
_SWAMPED = np.log(4)


def signal_faults(
    segments: Sequence[Segment], usable: BoolArray, usual: Sequence[Segment] = ()
) -> dict[int, str]:
    """The missing, flat and clipped segments by index, allowing what the ``usual`` ones do too.

    A channel that is flat in all of them is refused.
    """
    channels = np.flatnonzero(usable)
    dead = _flat_throughout(segments) & usable & (~_flat_throughout(usual) if usual else True)
    if dead.any():
        raise _faulty(f"silent: channel {dead.argmax()} is flat in every movement")
    faults, reach = {}, _reach(segments, channels)
    for index, segment in enumerate(segments):
        samples = segment.samples[:, channels]
        missing = (~np.isfinite(samples)).mean(axis=0)
        clipped = _clipped_shares(samples, reach)
        before = [_clipped_shares(s.samples).max() for s in usual if s.label == segment.label]
        if missing.max() > _MISSING_SHARE:
            faults[index] = (
                f"channel {channels[missing.argmax()]} is missing {missing.max():.0%} of its "
                "samples. Check the electrode, or switch the channel off."
            )
        elif (np.nanmax(samples, axis=0) == np.nanmin(samples, axis=0)).all():
            faults[index] = "silent: every channel is flat. Check the electrodes."
        elif clipped.max() > _CLIPPED_SHARE + (np.median(before) if before else 0):
            faults[index] = (
                f"clipped: {clipped.max():.0%} of channel {channels[clipped.argmax()]}'s samples "
                "are at the end of its range. Contract less hard, or lower the gain."
            )
    return faults


def silent_segments(new: FloatArray, old: FloatArray, rest: FloatArray | None) -> dict[int, str]:
    """By index, given each segment's ``new`` pattern, its label's ``old`` one, and rest's.

    The loudest channel alone is compared, so that a turned ring is not silence.
    """
    now, before = new.max(axis=1), old.max(axis=1)
    if rest is None:
        silent = before - now > _SILENT_WITHOUT_REST
    else:
        rise = before - rest.max()
        silent = (rise > _CLEAR_RISE) & (now - rest.max() < _SILENT_SHARE * rise)
    reason = "silent: the muscles show little or no activity. Record it again."
    return dict.fromkeys(np.flatnonzero(silent).tolist(), reason)


def check_channel_levels(
    labels: Sequence[str], new: FloatArray, old: FloatArray, channels: Sequence[int]
) -> None:
    """Refuse a dead or swamped channel. ``old`` is each segment's usual pattern, as now placed."""
    change = shapes(new - old)
    stuck = np.ptp(new, axis=0) <= np.ptp(old, axis=0) / 3
    for shift, cause in ((change, "much louder"), (-change, "much quieter")):
        if (bad := stuck & (shift.mean(axis=0) > _SWAMPED) & (len(set(labels)) > 1)).any():
            raise _faulty(
                f"channel {channels[bad.argmax()]} is {cause} than before and does not follow the "
                "movements"
            )


def check_enrolment(
    segments: Sequence[Segment], device: Device, windowing: Windowing, rest_label: str | None
) -> None:
    """The checks that a first recording allows: there is no earlier one to compare with."""
    check_recording(segments, device, windowing)
    segments = movements_of(segments)
    if faults := signal_faults(segments, np.ones(device.n_channels, bool)):
        raise refusal_of_all([(segments[index].label, why) for index, why in faults.items()])
    if len({segment.label for segment in segments}) < 2:
        raise MyoloopError("enrolment needs at least two movements", "refused_segment")
    if rest_label not in {segment.label for segment in segments}:
        return
    signals = [segment.samples for segment in segments]
    front_end = design_front_end(signals, device.sample_rate_hz, SignalSettings(), device.envelope)
    (rest,) = patterns_of(segments, [str(rest_label)], front_end)
    for segment in segments:
        (pattern,) = patterns_of([segment], [segment.label], front_end)
        if segment.label != rest_label and (pattern - rest).max() < _CLEAR_RISE / 2:
            raise refusal(segment.label, "silent: it is no stronger than rest. Record it again.")


def _faulty(what: str) -> MyoloopError:
    """It names no movement, so that the page asks for all of them again."""
    return MyoloopError(
        f"{what}. Check the electrode, or switch the channel off.", "refused_segment"
    )


def _flat_throughout(segments: Sequence[Segment]) -> BoolArray:
    return np.all([(s.samples == s.samples[0]).all(axis=0) for s in segments], axis=0)


def _reach(segments: Sequence[Segment], channels: IntArray) -> float:
    return max(float(np.nanmax(np.ptp(np.nan_to_num(s.samples[:, channels]), 0))) for s in segments)


def _clipped_shares(samples: Signal, reach: float = 0.0) -> FloatArray:
    """Per channel. A channel with few values is quiet, unless it swings over most of ``reach``."""
    shares = np.zeros(samples.shape[1])
    for channel, column in enumerate(samples.T):
        values, counts = np.unique(column[np.isfinite(column)], return_counts=True)
        wide = len(values) > 1 and 0 < reach / 2 < values[-1] - values[0]
        if len(values) > _COARSE_LEVELS or wide:
            shares[channel] = (counts[0] + counts[-1]) / len(column)
    return shares
