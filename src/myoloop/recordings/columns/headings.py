"""What a column's heading says: its unit, and whether it is EMG."""

import re
import unicodedata
from functools import lru_cache

from myoloop.recordings.table import Role

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "usec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
VOLTS = {
    **dict.fromkeys(("v", "volt", "volts"), 1.0),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1e-3),
    **dict.fromkeys(("uv", "microvolt", "microvolts"), 1e-6),
    "nv": 1e-9,
}
_OTHER_UNITS = re.compile(
    r"m?g|deg(rees?)?(/s(ec)?)?|°(/s|c)?|dps|rad(/s)?|m/s\^?2?|[cm]m|k?n|n[ .·]?m|kg|lbs?|[um]t"
    r"|gauss|k?pa|mmhg|hz|bpm|k?ohms?"
)
# A header is judged before its code page is known, when µ and ° are still undecoded bytes.
_SIGNS = str.maketrans("μ\udcb5\udcb0", "uu°")
_PLAIN_UNITS = {"-", "%", "a.u.", "au", "adc", "adu", "counts", "lsb", "raw", "bits", "none", "#"}
_BRACKETED = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]]|[,/]\s*([^\s,/]+))\s*")

_EMG = re.compile(r"\b[a-z]{0,2}e[mx]g|эмг")
_WHOLE_NAMES: dict[Role, re.Pattern[str]] = {
    "label": re.compile(
        r"((true|target|cue|current|hand|emg) )?(labels?|class(es)?|gestures?|movements?|motion"
        r"|grasp|pose"
        r"|posture|activity|action|(re)?stimulus|target|cue|trial type|condition|task|category"
        r"|etiqueta|clase|classe|klasse|etiquette|geste|gesto|mouvement|movimiento|bewegung)"
        r"( (id|name|label|no|number|code))?"
    ),
    "repetition": re.compile(r"((re)?repetition|rep|trial)s?( (id|no|nr|num|number|index))?"),
    "subject": re.compile(r"(subject|subj|participant|patient|person|user)( (id|no|name))?"),
    "session": re.compile(r"(session|day|visit)( (id|no|name))?"),
    "counter": re.compile(
        r"n|i|#|no|nr|id|idx|row|unnamed 0|n ?seq|(sub )?frames?"
        r"|(sample|packet|package|frame|row|seq|sequence)s?( (no|nr|num|number|id|n|#))?"
        r"|((sample|packet|package|frame|row|data) ?)?index( level 0)?"
        r"|(.* |frame|sample|packet)?(counter|count)"
    ),
    "time": re.compile(
        r"ts?( (s|ms|us|sec))?|sec(ond)?s?|ms|millis|micros|zeit|temps|tiempo|tempo|tid|tijd|czas"
        r"|время|时间|時間|date|elapsed.*|(.* )?(time|times|timestamps?|datetime|clock)( .*)?"
    ),
}
_NOT_EMG = re.compile(
    r"\b(acc[xyz]?|accel\w*|gyr[xyz]?|gyro\w*|mag ?[xyz]|^mag|magnet\w*|imu|quat\w*|euler"
    r"|orientation|roll|pitch|yaw"
    r"|[agm] ?[xyz]|q ?[wxyz]|angles?|gonio\w*|force|torque|load|pressure|position|velocity|glove"
    r"|temp|temperature|battery|rssi|impedance|trigger|trig|markers?|events?|sync|status|switch"
    r"|footswitch|digital|comments?|notes?|annotations?|eeg|ecg|ekg|eog|eda|gsr|ppg|resp"
    r"|respiratory|respiration|cardiac|pulse|contact|baso|stimulator)\b"
)
_DERIVED = re.compile(r"\b(rms|mav|iemg|env|envelope|rectified|integral|smoothed|filter(ed)?)\b")


def unit_key(unit: str) -> str:
    """``unit`` in plain lower case, with ``u`` for either sign for micro."""
    return unicodedata.normalize("NFKC", unit).strip("[]() ").lower().translate(_SIGNS)


def is_unit(text: str) -> bool:
    """Whether ``text`` is a unit that recorders write."""
    key = unit_key(text)
    return key in SECONDS or key in VOLTS or key in _PLAIN_UNITS or is_foreign_unit(key)


def is_voltage(unit: str) -> bool:
    """Whether ``unit`` is volts, or a fraction of one."""
    return unit_key(unit) in VOLTS


def is_foreign_unit(unit: str) -> bool:
    """Whether ``unit`` measures something that EMG is not."""
    return bool(_OTHER_UNITS.fullmatch(unit_key(unit)))


def split_unit(heading: str) -> tuple[str, str]:
    """``("Biceps", "mV")`` from ``Biceps (mV)``, ``Biceps [mV]`` or ``Biceps, mV``."""
    parts = _BRACKETED.fullmatch(heading)
    unit = (parts[2] or parts[3] or "").strip() if parts else ""
    return (parts[1], unit) if parts and parts[1] and is_unit(unit) else (heading, "")


def words(heading: str) -> str:
    """``acc x 1`` from ``AccX_1``, without accents."""
    plain = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFD", heading))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])", " ", plain)
    return " ".join(re.findall(r"[^\W_]+|#", spaced.lower()))


def is_derived(name: str) -> bool:
    """Whether a heading says that its column was computed from a signal."""
    return bool(_DERIVED.search(words(name)))


@lru_cache(maxsize=4096)
def named_role(name: str, unit: str = "") -> Role | None:
    """The role that a heading and a unit give a column, if they give one."""
    said = words(name)
    for role, expression in _WHOLE_NAMES.items():
        if expression.fullmatch(said):
            return role
    if unit_key(unit) in SECONDS:
        return "time"
    if is_foreign_unit(unit):
        return "other"
    other, emg = list(_NOT_EMG.finditer(said)), list(_EMG.finditer(said))
    if other and emg:  # "EMG sensor 1: ACC X" is an accelerometer, "Trigger finger EMG" is EMG
        return "other" if other[-1].start() > emg[-1].start() else "emg"
    return "other" if other else "emg" if emg else None
