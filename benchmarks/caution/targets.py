"""Which figures each kind of stream is judged by, and their targets."""

HIGHER_IS_BETTER = ("right", "rest right", "movement made")

_ALARMS = ("stream blamed", "channels masked")
_HAND = ("wrong movement", "movement made")
_IDLE = ("hand moves", "false starts a minute", *_ALARMS)
_SHOWN = {
    "untaught": ("hand moves", "movement made", *_ALARMS),
    "activities": _IDLE,
    "gestures": _HAND,
    "next day": _HAND,
    "effort": ("right", "rest right", *_HAND, *_ALARMS),
    "onsets": ("median delay, ms", "false starts a minute", *_HAND, *_ALARMS),
}
_LAB = ("3dc", "myo-readings", "biopatrec-forearm", "biopatrec-lower-limb")


def shown(stream: str) -> tuple[str, ...]:
    kind, _, change = stream.partition(", ")
    if kind in _LAB and change:
        return ("wrong movement", "moves at rest", "stream blamed")
    return _SHOWN.get(kind, ("right", *_HAND, *_ALARMS))


def target(stream: str, figure: str, before: float) -> tuple[float, ...]:
    """The must and the aim, if any. ``before`` is the first release's figure."""
    limits: dict[tuple[str, str], tuple[float, float]] = {
        ("untaught", "hand moves"): (20, 5),
        ("untaught", "movement made"): (85, 90),
        ("activities", "hand moves"): (4, 1),
        ("activities", "false starts a minute"): (5, 1),
        ("gestures", "movement made"): (90, 90),
        ("activities, taught", "hand moves"): (0.5, 0.5),
        ("activities, taught", "false starts a minute"): (1, 0.1),
        ("gestures, taught", "movement made"): (90, 90),
        ("effort", "right"): (78, 88),
        ("effort", "wrong movement"): (7, 3),
        ("effort", "movement made"): (65, 80),
        ("turned", "wrong movement"): (before / 2, before / 5),
        ("onsets", "median delay, ms"): (before - 1, before - 50),
        ("onsets", "false starts a minute"): (before, before),
        **{(corpus, "right"): (before - 0.5, before) for corpus in _LAB},
        **{(corpus, "movement made"): (before - 5, before) for corpus in _LAB},
    }
    return limits.get((stream, figure), ())
