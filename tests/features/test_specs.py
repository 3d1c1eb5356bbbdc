import pytest

from myoloop import MyoloopError
from myoloop.features import expand, is_fitted
from myoloop.features.table import GROUPS


def test_groups_open_and_repeats_drop_out():
    specs = ["RMS", "htd", "TDAR", "AR(order=4)", "wl()"]
    assert expand(specs) == ("RMS", "MAV", "ZC", "SSC", "WL", "AR")


def test_spelling_is_tidied():
    assert expand(" ar ( diff = 1, order=6, ) ") == ("AR(order=6, diff=1)",)
    assert expand("WAMP(threshold=2e-3, absolute=True)") == (
        "WAMP(threshold=0.002, absolute=true)",
    )
    assert expand("DWT(wavelet='sym3', stats=std + max)") == ("DWT(wavelet=sym3, stats=std+max)",)


@pytest.mark.parametrize("group", GROUPS)
def test_expanding_twice_changes_nothing(group):
    assert expand(expand(group)) == expand(group) == GROUPS[group]


def test_a_group_is_fitted_when_a_member_is():
    assert is_fitted("LS4")
    assert not is_fitted("TDAR")


@pytest.mark.parametrize(
    ("specs", "message"),
    [
        ("MAVV", "Did you mean 'MAV'"),
        ("AR(ordr=4)", "Did you mean 'order'"),
        ("AR(order=0)", "AR order must be a whole number from 1 to 32, got '0'"),
        ("AR(order=2.5)", "whole number"),
        ("AR(4)", "as name=value"),
        ("AR(order=2, order=3)", "once"),
        ("AR(method=levison)", "Did you mean 'levinson'"),
        ("WAMP(threshold=nan)", "must be a number"),
        ("WAMP(absolute=2)", "true or false"),
        ("DWT(stats=mean+powr)", "Did you mean 'power'"),
        ("DWT(wavelet=morlet)", "unknown DWT wavelet 'morlet'"),
        ("MAV(order=1)", "takes no options"),
        ("HTD(order=1)", "takes no options"),
        (["AR(order=4", "diff=1)"], "put quotes around"),
        ([], "no features"),
        (None, "named by text"),
        ([["MAV"]], "named by text"),
    ],
)
def test_a_bad_spec_is_named(specs, message):
    with pytest.raises(MyoloopError, match=message):
        expand(specs)
