"""Labels that a recorder writes only on the sample at which each begins."""

from collections.abc import Sequence

import numpy as np

from myoloop.recordings.columns.headings import named_role
from myoloop.recordings.table import Coded, run_starts

_PULSE_SECONDS = 0.05
_ROWS_PER_MARK = 20  # at least; closer together, they are the values of something else


def held_marks(labels: Coded, heading: str, breaks: Sequence[int], rate_hz: float) -> Coded | None:
    """Each mark held until the next one or the end of its block; ``None`` if these are no marks.

    Marks are single samples, with empty cells between them. Under a heading such as "Marker" or
    "Trigger", zeros count as empty, and a mark may be a brief pulse. Under any other, 0 is a label.
    """
    labels = labels.merged()
    starts = run_starts(labels.codes)
    codes, lengths = labels.codes[starts], np.diff(starts, append=len(labels))
    is_mark = codes >= 0
    is_trigger = named_role(heading) == "other"
    longest = max(1, _PULSE_SECONDS * rate_hz) if is_trigger else 1
    if "0" in labels.names and is_trigger:
        is_mark &= codes != labels.names.index("0")
    n_marks = np.count_nonzero(is_mark)
    if not 0 < n_marks <= len(labels) / _ROWS_PER_MARK or np.any(lengths[is_mark] > longest):
        return None
    changes = dict.fromkeys((0, *breaks), -1)
    changes.update(zip(starts[is_mark].tolist(), codes[is_mark].tolist(), strict=True))
    rows = sorted(changes)
    held = np.array([changes[row] for row in rows], np.int32)
    return Coded(np.repeat(held, np.diff(rows, append=len(labels))), labels.names)
