"""Compiled calls with their arguments bound, to be run again whenever the input has changed."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray


class Program(NamedTuple):
    """``calls`` read an input array and end by filling ``result``.

    A stream refills one window in place, so a decision makes no new NumPy array. A program has
    its own work arrays, and so belongs to one thread.
    """

    calls: Sequence[Callable[[], object]]
    result: NDArray[Any]

    def run(self) -> NDArray[Any]:
        for call in self.calls:
            call()
        return self.result

    def then(self, following: "Program") -> "Program":
        """This program, and then one that was bound to its result."""
        return Program((*self.calls, *following.calls), following.result)
