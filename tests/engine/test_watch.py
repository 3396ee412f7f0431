"""Learning which closes have changed."""

from unittest import mock

import pytest
import sip_day
from hypothesis import given
from hypothesis import strategies as st
from strategies import long_tapes, short_tapes, times
from support import DATE, as_array, feed, prices

import pyocp

SYMBOLS = ("AA", "BB", "CC")


class Follower:
    """Checks each poll against all the closes, worked out afresh."""

    def __init__(self, engine, symbols=None):
        self.engine, self.symbols, self.watch, self.last = engine, symbols, engine.watch(symbols), {}

    def check(self):
        closes = [close for close in self.engine.official_closes() if close.symbol in (self.symbols or [close.symbol])]
        now = {c.symbol: (c.price, c.method, c.status, c.short_sale_restricted_until) for c in closes}
        assert list(self.watch.poll()) == [c for c in closes if now[c.symbol] != self.last.get(c.symbol)]
        self.last = now


EVENTS = st.sampled_from(["feed", "feed", "ingest", "advance", "reference", "impair", "nothing"])


@pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
@given(short_tapes(SYMBOLS) | long_tapes(SYMBOLS), st.lists(EVENTS, min_size=4, max_size=12), st.data())
def test_a_poll_gives_what_has_changed_and_nothing_else(ticks, events, data):
    engine, ticks = pyocp.Engine(DATE, listing="NYSE"), sorted(ticks, key=lambda tick: tick.time)
    followers, step = [Follower(engine), Follower(engine), Follower(engine, ["BB", "LATE"])], len(ticks) // 4 + 1
    for event in events:
        if event in ("feed", "ingest"):
            part, ticks = ticks[:step], ticks[step:]
            feed(engine, part) if event == "feed" else engine.ingest(as_array(part))
        elif event == "advance":
            engine.advance_to(max(data.draw(times), pyocp.market.clock.day_span(engine.date)[0]))
        elif event == "reference":
            symbol, listing = data.draw(st.sampled_from([*SYMBOLS, "LATE"])), data.draw(st.sampled_from("NQP"))
            engine.add_security(symbol, listing, prior_close=data.draw(st.sampled_from([5, 20])), alternate_close=3)
        elif event == "impair":
            engine.declare_impaired(data.draw(st.sampled_from("NQ")), data.draw(st.sampled_from(["14:00", "16:05"])))
        for follower in followers:
            if data.draw(st.booleans()):
                follower.check()
    for follower in followers:
        follower.check()


def test_packets_and_their_gaps_are_followed():
    engine, packets = pyocp.Engine(DATE), sip_day.packets()
    follower = Follower(engine)
    for count, (group, packet) in enumerate([*packets[:200], *packets[210:], *packets[200:210]]):
        (engine.cts_packet if group in sip_day.PILLAR else engine.utdf_packet)(packet, 7)
        if count % 7 == 0 or count > len(packets) - 30:
            follower.check()
    assert [status for _, _, status, _ in follower.last.values()] == ["final"] * 7


def test_only_securities_that_had_ticks_are_worked_out():
    engine = pyocp.Engine(DATE, listing="NYSE")
    for symbol in SYMBOLS:
        engine.trade(symbol, "11:00", 10, 100, "", "N")
    watch = engine.watch()
    assert len(watch.poll()) == 3
    with mock.patch("pyocp.engine.watch.determine", wraps=pyocp.engine.watch.determine) as determine:
        assert (len(watch.poll()), determine.call_count) == (0, 0)
        engine.trade("BB", "11:01", 11, 100, "", "N")
        (close,) = changed = watch.poll()
        assert determine.call_args.args[0].symbols.tolist() == [b"BB"]
    assert (prices(changed), close.explain().close) == ({"BB": "11.00"}, close)
