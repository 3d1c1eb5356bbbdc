"""What the words in a path say about each of its parts, in points for each field."""

import re
from collections import defaultdict
from collections.abc import Collection

from myoloop.recordings.columns.headings import words

WORD, LETTER = 5.0, 3.0
"""The points for a whole word such as ``subject``, and for a usual letter such as ``S``."""

_BEFORE = {
    "subject": {
        WORD: "su sub subj subject subjects participant patient person user volunteer proband "
        "amputee sujeto sujet soggetto vp pt",
        LETTER: "s id",
        2.0: "p",
    },
    "session": {
        WORD: "se ses sess session day visit week block sesion sitzung dia",
        LETTER: "d pos position posture series",
        1.5: "s p t trial run round take",
    },
    "label": {
        WORD: "class classe clase cls gesture gest gesto label mov move movement motion grasp grip",
        LETTER: "c g m action activity pose",
        1.5: "task exercise",
    },
    "repetition": {
        WORD: "rep repeat repetition trial take attempt",
        LETTER: "r t tr run round cycle sample",
    },
    "channel": {WORD: "ch chan channel electrode elec sensor muscle canal", 1.5: "e emg"},
}
_MOVEMENT = re.compile(
    r"\b(rest|relax|neutral|idle|fist|open|clos|pinch|grip|grasp|flex(?!or)|exten(?!sor)|prona"
    r"|supina|point|wave|walk|squat|radial\b|ulnar\b|abduct|adduct|spread|clench|thumb|index"
    r"|rock|paper|scissor|tripod|power|stand|sitting|stair|wrist|hand\b|finger|no mo)"
    r"|(open|close|grip|grasp|flexion|extension|rest)\b"
)
_SPLIT = re.compile(r"(train(ing)?|test(ing)?|val(id(ation)?)?|eval(uation)?|pre|post)\b")
_CONDITION = re.compile(
    r"(left|right|light|medium|hard|heavy|low|high|slow|fast|weak|strong|morning|afternoon"
    r"|evening|before|after|(mon|tues|wednes|thurs|fri|satur|sun)day)( (arm|hand|leg))?$"
)
_GROUP = re.compile(r"((fe)?male|(wo)?man|control|patient|amputee|healthy|able( bodied)?|intact)\b")
_MUSCLE = re.compile(
    r"\b(bicep|tricep|flexor|extensor|delt|brachi|trapez|tibialis|gastroc|soleus|vastus|rectus"
    r"|(fc|ec)[ru]\b|edc\b|fds\b)"
)


def points_for(word_before: str, values: Collection[str]) -> dict[str, float]:
    """The points of a part that takes ``values`` and follows ``word_before``."""
    points: dict[str, float] = defaultdict(float)
    said = [words(value) for value in set(values)]

    def share(found: Collection[object]) -> float:
        return sum(map(bool, found)) / len(said)

    def give(field: str, worth: float) -> None:
        points[field] = max(points[field], worth)

    for field, usual in _BEFORE.items():
        for worth, names in usual.items():
            leads = share(
                [text.partition(" ")[0] in names.split() and " " in text for text in said]
            )
            if word_before in names.split() or leads == 1:
                give(field, worth)
    if share([_CONDITION.match(text) for text in said]) == 1:
        give("session", LETTER)
    elif share([_MOVEMENT.search(text) for text in said]) >= 0.25:
        give("label", WORD + 1)
    if share([_SPLIT.match(text) for text in said]) == 1 or any(map(is_training, values)):
        give("session", WORD + 1)
    if share([_GROUP.match(text) for text in said]) == 1:
        give("subject", WORD)
    if share([_MUSCLE.search(text) for text in said]) >= 0.5:
        give("channel", WORD)
    return points


def are_movements(texts: Collection[str]) -> bool:
    """Whether most of the texts have a word for a movement, or for a part of the hand."""
    return 2 * sum(bool(_MOVEMENT.search(words(text))) for text in set(texts)) > len(set(texts))


def need_their_number(texts: Collection[str]) -> bool:
    """Whether these are words such as ``Female`` or ``Test``, which name nothing without one."""
    said = {words(text) for text in texts}
    kinds = (_SPLIT, _GROUP)
    return len(said) > 1 and any(all(map(kind.fullmatch, said)) for kind in kinds)


def is_training(session: str) -> bool:
    """Whether a session is called ``train``, ``training0`` or the like."""
    return bool(re.match(r"train(ing)?\b", words(session)))


def is_test(session: str) -> bool:
    """Whether a session is called ``test``, ``Testing_1`` or the like."""
    return bool(re.match(r"test(ing)?\b", words(session)))
