"""The one error type for causes that a user can put right."""

from collections.abc import Iterable
from difflib import get_close_matches


class MyoloopError(ValueError):
    """Bad input. The message names the cause and the place; ``code`` is for programs."""

    def __init__(self, message: str, code: str = "invalid_input") -> None:
        super().__init__(message)
        self.code = code


def unknown_name(what: str, name: str, valid: Iterable[str]) -> MyoloopError:
    """The error for a name outside ``valid``, suggesting the nearest one."""
    folded = {option.casefold(): option for option in valid}
    nearest = get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    hint = (
        f"Did you mean {folded[nearest[0]]!r}?"
        if nearest
        else f"Choose from: {', '.join(folded.values())}."
    )
    return MyoloopError(f"unknown {what} {name!r}. {hint}", "unknown_name")
