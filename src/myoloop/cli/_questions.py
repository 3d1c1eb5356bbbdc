"""Putting a question of ``init`` to the user: on a terminal, or as commands to choose from."""

import sys
from collections.abc import Callable, Mapping

from myoloop._core.errors import MyoloopError
from myoloop.ingest.proposal import Question

Settings = Mapping[str, object]


def on_a_terminal() -> bool:
    """Whether someone is there to read a question and answer it."""
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout))


def ask(question: Question, parse: Callable[[str], Settings]) -> Settings | None:
    """The user's answer, or ``None`` if they give none. ``parse`` reads a value that they type.

    Choices have letters, because an answer may itself be a number.
    """
    choices = dict(zip("abcdefgh", question.choices, strict=False))
    print(f"\n{question}")
    for letter, choice in choices.items():
        value = choice.settings.get(question.setting)
        shown = f"{value:g}" if isinstance(value, float) else value
        print(
            f"  {letter}) {choice.reason}"
            if shown is None
            else f"  {letter}) {shown}: {choice.reason}"
        )
    default = choices["a"] if choices and choices["a"].likely else None
    prompt = f"Type {'a letter, or ' * bool(choices)}a value for {question.setting}"
    while True:
        try:
            text = input(f"{prompt} (Enter {'takes a' if default else 'stops'}): ").strip()
        except EOFError:
            print()
            return None
        if not text:
            return default.settings if default else None
        if choice_made := choices.get(text.lower().rstrip(")")):
            return choice_made.settings
        try:
            return parse(text)
        except MyoloopError as error:
            print(error)


def as_commands(question: Question, command: Callable[[Settings], str], blank: str) -> str:
    """The question, and the whole command for each answer. ``blank`` is for an unknown value."""
    lines = [str(question), "Nothing was made."]
    likely = [choice for choice in question.choices if choice.likely]
    for choice in likely:
        lines += [f"For {choice.reason}:", f"  {command(choice.settings)}"]
    if not likely:
        guesses = "; ".join(
            f"{choice.settings[question.setting]} is {choice.reason}" for choice in question.choices
        )
        lines.append(f"Run this, with your value for {blank}{f' ({guesses})' * bool(guesses)}:")
        lines.append(f"  {command({question.setting: blank})}")
    return "\n".join(lines)
