"""Forward selection of channels."""

from collections.abc import Callable, Iterator

Channels = tuple[int, ...]


def forward_channels(score: Callable[[Channels], float], n_channels: int) -> Iterator[Channels]:
    """Ever larger sets, each the last one plus the channel that raises ``score`` most.

    Each set is sorted, and is only worked out when it is asked for. Ties go to the lower channel.
    """
    chosen: Channels = ()
    while len(chosen) < n_channels:
        grown = [tuple(sorted((*chosen, c))) for c in range(n_channels) if c not in chosen]
        chosen = max(grown, key=score)
        yield chosen
