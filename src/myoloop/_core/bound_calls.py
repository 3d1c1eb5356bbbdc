"""Compiled calls with their arguments bound, to be run again whenever the input has changed."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from numpy.typing import NDArray


class BoundCalls(NamedTuple):
    """``calls`` read an input array and end by filling ``result``.

    A stream refills one window in place, so a decision makes no new NumPy array. The calls have
    their own work arrays, and so belong to one thread.
    """

    calls: Sequence[Callable[[], object]]
    result: NDArray[Any]

    def run(self) -> NDArray[Any]:
        for call in self.calls:
            call()
        return self.result

    def then(self, following: "BoundCalls") -> "BoundCalls":
        """These calls, and then those that were bound to their result."""
        return BoundCalls((*self.calls, *following.calls), following.result)
