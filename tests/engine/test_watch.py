"""Learning which closes have changed."""

import pickle
import select
from unittest import mock

import pytest
import sip_day
from hypothesis import given
from hypothesis import strategies as st
from strategies import long_tapes, short_tapes, times
from support import DATE, as_array, feed, prices

import pyocp
from pyocp.engine.watch import Watch

SYMBOLS = ("AA", "BB", "CC")
TOPICS = ("price", "status", "restriction")


class Follower:
    """Checks each poll against all the closes, worked out afresh, and that the watch was woken if it has news."""

    def __init__(self, engine, symbols=None, on=TOPICS):
        self.engine, self.symbols, self.on, self.watch, self.last = (
            engine,
            symbols,
            on,
            engine.watch(symbols, on=on),
            None,
        )
        self.descriptor = self.watch.fileno()

    def state(self, close):
        states = {"price": (close.price, close.method), "status": close.status}
        return [states.get(topic, close.short_sale_restricted_until) for topic in self.on]

    def check(self):
        was_woken = bool(select.select([self.descriptor], [], [], 0)[0])  # This comes before any query could wake it.
        news = list(self.watch.poll())
        closes = [close for close in self.engine.official_closes() if close.symbol in (self.symbols or [close.symbol])]
        of_a_new_one = [None] if self.on == ("restriction",) and self.last is not None else None
        assert news == [c for c in closes if self.state(c) != (self.last or {}).get(c.symbol, of_a_new_one)]
        assert was_woken or not news
        self.last = {close.symbol: self.state(close) for close in closes}


EVENTS = st.sampled_from(["feed", "feed", "ingest", "advance", "reference", "impair", "nothing"])


@pytest.mark.filterwarnings("ignore::pyocp.DataWarning")
@given(short_tapes(SYMBOLS) | long_tapes(SYMBOLS), st.lists(EVENTS, min_size=4, max_size=12), st.data())
def test_a_poll_gives_what_has_changed_and_nothing_else(ticks, events, data):
    engine, ticks = pyocp.Engine(DATE, listing="NYSE"), sorted(ticks, key=lambda tick: tick.time)
    topics = [TOPICS, ("restriction",), data.draw(st.sampled_from([("price",), ("status",), TOPICS[1:]]))]
    followers = [Follower(engine, symbols, on) for symbols in (None, ["BB", "LATE"]) for on in topics]
    step = len(ticks) // 4 + 1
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
    follower, of_one = Follower(engine), Follower(engine, ["BRK B"], ("status",))
    for count, (group, packet) in enumerate([*packets[:200], *packets[210:], *packets[200:210]]):
        (engine.cts_packet if group in sip_day.PILLAR else engine.utdf_packet)(packet, 7)
        if count % 7 == 0 or count > len(packets) - 30:
            follower.check()
        of_one.check()
    assert [status for _, status, _ in follower.last.values()] == ["final"] * 7


def test_only_securities_that_had_ticks_are_worked_out():
    engine = pyocp.Engine(DATE, listing="NYSE")
    for symbol in SYMBOLS:
        engine.trade(symbol, "11:00", 10, 100, "", "N")
    watch = engine.watch()
    assert len(watch.poll()) == 3
    with mock.patch.object(Watch, "_news", autospec=True, side_effect=Watch._news) as news:
        assert (len(watch.poll()), news.call_count) == (0, 0)
        engine.trade("BB", "11:01", 11, 100, "", "N")
        (close,) = changed = watch.poll()
        assert news.call_args.args[1].tolist() == [engine._day.book.find("BB")]
    assert (prices(changed), close.explain().close) == ({"BB": "11.00"}, close)


@pytest.mark.parametrize("few", [0, 100])
def test_a_few_closes_are_the_same_whether_worked_out_one_by_one_or_as_columns(few):
    engine = pyocp.Engine(DATE, listing="NYSE")
    engine.declare_impaired("NYSE", "15:30", symbols=["AA"])
    engine.advance_to("17:00")
    watch = engine.watch()
    watch.poll()
    for symbol, conditions in (("CC", "6"), ("AA", ""), ("BB", "M")):
        engine.trade(symbol, "16:00", 10, 100, conditions, "N" if conditions else "D")
    with mock.patch("pyocp.engine.watch._FEW", few):
        news, every = watch.poll(), engine.official_closes()
    assert (news.to_csv(), news.to_prints()) == (every.to_csv(), every.to_prints())
    assert news.to_numpy().tolist() == every.to_numpy().tolist()
    assert pickle.loads(pickle.dumps(news)) == every
