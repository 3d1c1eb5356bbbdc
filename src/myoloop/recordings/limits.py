"""The largest recordings that are read. Each limit is far above real use."""

from myoloop._core.errors import MyoloopError

MAX_FILE_BYTES = 8 << 30
MAX_UNPACKED_BYTES = 8 << 30
MAX_PACKING_RATIO = 200
"""Signal packs to a third or a tenth of its size. Only padding does very much better."""
MAX_LINE_BYTES = 1 << 20
MAX_COLUMNS = 4096
MAX_CHANNELS = 1024
MAX_CLASSES = 256
MAX_GARBLED_SHARE = 0.1
"""Beyond this share of unreadable rows, the layout is more likely wrong than the rows."""

_SMALL_BYTES = 32 << 20


def check_limit(place: str, what: str, value: int, limit: int, advice: str = "") -> None:
    """Refuse ``value`` when it is over ``limit``."""
    if value > limit:
        raise MyoloopError(
            f"{place}: {value:,} {what} is over the limit of {limit:,}. {advice}".rstrip(),
            "over_limit",
        )


def check_unpacked(place: str, n_bytes: int, n_packed: int) -> None:
    """Refuse a file in which ``n_packed`` bytes unpack to ``n_bytes``, when that is too much."""
    check_limit(place, "bytes unpacked", n_bytes, MAX_UNPACKED_BYTES, "Split the recording.")
    if n_bytes > max(_SMALL_BYTES, MAX_PACKING_RATIO * n_packed):
        raise MyoloopError(
            f"{place}: it unpacks to over {MAX_PACKING_RATIO} times its size, which is the limit. "
            "No real signal packs that well.",
            "over_limit",
        )
