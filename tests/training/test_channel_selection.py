from myoloop.training.channel_selection import forward_channels


def test_each_step_adds_the_channel_that_brings_most():
    heard = [{"a", "b"}, {"a", "b", "c"}, {"d"}]
    steps = forward_channels(lambda chosen: len(set().union(*(heard[c] for c in chosen))), 3)
    assert list(steps) == [(1,), (1, 2), (0, 1, 2)]
