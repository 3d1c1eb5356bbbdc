from dataclasses import replace

from myoloop.decoding import DecisionSettings, Decoder
from myoloop.stages.caution_trade import try_caution
from tests.simulated import bundle, subject


def test_more_caution_stops_the_movement_that_was_left_out():
    decoder = Decoder(replace(bundle(), decisions=DecisionSettings(caution=1.2)))
    trade = try_caution(decoder, subject().heldout)
    assert (trade.left_out, trade.levels[3]) == (("pinch",), 1.2)
    assert trade.untaught[0] > 0.5 > trade.untaught[3] > trade.untaught[-1]
    assert trade.movement_made[0] >= trade.movement_made[-1]
    assert trade.movement_made[3] > 0.9
