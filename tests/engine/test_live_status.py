"""What a live engine's statuses rest on: each security's own line, the tape's clock, and the findings that last."""

import pickle
import warnings

import pytest
from sip_packets import (
    Line,
    cts_block,
    cts_message,
    cts_reference,
    cts_status,
    cts_summary,
    cts_tick,
    frame,
    mold,
    pcap,
    utdf_directory,
    utdf_message,
    utdf_restriction,
    utdf_summary,
    utdf_tick,
)
from support import DATE, SECOND, Tick, as_array, at, feed

import pyocp

DOLLAR = 10**6
FEEDS = ["CTS", "UTDF"]
LISTING = {"CTS": "N", "UTDF": "Q"}


class Sips:
    """Both SIPs, which number each line's packets. Lines are named by their feed and a number."""

    def __init__(self):
        self.sent, self.numbers, self.session = [], {}, "0000000001"

    def say(self, line, time, message, *, lost=False):
        """Returns the packet with its line."""
        number = self.numbers[line] = self.numbers.get(line, 0) + 1
        payload = cts_block(number, time, message) if line[0] == "CTS" else mold(number, message, session=self.session)
        packet = line, payload
        self.sent += [packet] * (not lost)
        return packet

    def trade(self, line, symbol, time, price=10, conditions="", exchange=None, **options):
        id = self.numbers.get(line, 0) + 1
        tick = Tick(time, price * DOLLAR, 100 * DOLLAR, conditions, exchange or LISTING[line[0]], id, symbol=symbol)
        return self.say(line, time, cts_tick(tick) if line[0] == "CTS" else utdf_tick(tick), **options)

    def run_on(self, line, symbol, time):
        """Another security trades there, after hours and off the exchanges."""
        self.trade(line, symbol, time, conditions="T", exchange="D")

    def end(self, line, time):
        self.say(line, time, cts_message("CZ") if line[0] == "CTS" else utdf_message("CJ", time))

    def feed(self, engine):
        """It takes what has been sent since the last call."""
        for (name, number), packet in self.sent:
            (engine.cts_packet if name == "CTS" else engine.utdf_packet)(packet, number)
        self.sent = []
        return engine

    def capture(self):
        groups = {"CTS": "224.0.202.{0}:4500{0}", "UTDF": "233.252.0.{0}:5554{0}"}
        return pcap([frame(groups[name].format(number), packet) for (name, number), packet in self.sent])


@pytest.fixture
def sips():
    return Sips()


@pytest.fixture(params=["live", "capture", "snapshot"])
def heard(request, write):
    """Gives an engine what the SIPs have sent, in one of three ways."""

    def heard(sips, **options):
        engine = pyocp.Engine(DATE, **options)
        if request.param == "capture":
            engine.ingest(write("day.pcap", sips.capture()))
            return engine
        sips.feed(engine)
        return engine if request.param == "live" else pickle.loads(pickle.dumps(engine))

    return heard


@pytest.fixture(params=["file", "pickle"])
def reloaded(request, tmp_path):
    def reloaded(engine):
        if request.param == "pickle":
            return pickle.loads(pickle.dumps(engine))
        engine.save(tmp_path / "day")
        return pyocp.Engine.load(tmp_path / "day")

    return reloaded


def verdict(engine, symbol="XYZ"):
    """One security's own query must agree with the query for all. Two notes that add nothing are left out."""
    close = engine.official_close(symbol)
    assert close == engine.official_closes()[symbol]
    return close.price, close.status, *(name for name in close.reasons if name not in ("no_ticks", "before_close"))


def doubts(standing):
    assert len(standing.notes) == len(standing.reasons)
    return standing.restricted, standing.status, *standing.reasons


def idle(name):
    return {"symbol": ["IDLE"], "listing": [LISTING[name]], "prior_close": [7]}


# Lines


@pytest.mark.parametrize("own", FEEDS)
@pytest.mark.parametrize("other", FEEDS)
@pytest.mark.parametrize("ends_at", [None, at(12), at(20, 5)])
def test_another_line_cannot_settle_a_close(sips, heard, own, other, ends_at):
    sips.trade((own, 1), "XYZ", at(11))
    sips.trade((other, 2), "ABC", at(11), exchange="D")
    sips.end((other, 2), ends_at) if ends_at else sips.run_on((other, 2), "ABC", at(16, 20))
    assert verdict(heard(sips)) == (10, "provisional", "awaiting_tape")


@pytest.mark.parametrize("name", FEEDS)
@pytest.mark.parametrize(("ends_at", "status"), [(at(12), "provisional"), (at(20, 5), "final")])
def test_only_an_end_of_day_after_the_close_settles_its_own_line(sips, heard, name, ends_at, status):
    sips.trade((name, 1), "XYZ", at(11))
    sips.end((name, 1), ends_at)
    sips.run_on((name, 2), "ABC", at(16, 20))
    assert verdict(heard(sips))[:2] == (10, status)


@pytest.mark.parametrize("name", FEEDS)
def test_a_gap_puts_only_its_own_line_in_doubt(sips, name):
    sips.trade((name, 1), "XYZ", at(11))
    sips.trade((name, 2), "ABC", at(11))
    lost = sips.trade((name, 2), "ABC", at(12), 11, lost=True)
    for number in (1, 2):
        sips.run_on((name, number), f"LATE{number}", at(16, 20))
    engine = sips.feed(pyocp.Engine(DATE, securities=idle(name), prior={"XYZ": 10}))
    assert (verdict(engine), doubts(engine.short_sale("XYZ"))) == ((10, "final"), (False, "final"))
    assert verdict(engine, "ABC") == (10, "doubtful", "line_gap")
    assert verdict(engine, "IDLE") == (7, "doubtful", "line_gap")
    sips.sent.append(lost)
    sips.feed(engine)
    assert (verdict(engine, "ABC"), verdict(engine, "IDLE")) == ((11, "final"), (7, "final"))


@pytest.mark.parametrize(("name", "other"), [FEEDS, FEEDS[::-1]])
def test_a_security_that_no_line_has_named_needs_every_line_of_its_feed(sips, name, other):
    engine = pyocp.Engine(DATE, securities=idle(name))
    sips.trade((other, 1), "AAA", at(11))
    sips.run_on((other, 2), "BBB", at(16, 20))
    assert verdict(sips.feed(engine), "IDLE") == (7, "provisional", "awaiting_tape")
    sips.trade((name, 1), "CCC", at(11))
    sips.run_on((name, 2), "DDD", at(16, 20))
    assert verdict(sips.feed(engine), "IDLE") == (7, "provisional", "awaiting_tape")
    sips.run_on((name, 1), "CCC", at(16, 20))
    assert verdict(sips.feed(engine), "IDLE") == (7, "final")


def test_a_quote_line_that_was_mistaken_for_utdf_holds_nothing_up(sips, write):
    sips.say(("UTDF", 2), at(3), utdf_directory("XYZ", at(3)))
    sips.say(("UTDF", 2), at(3), utdf_directory("IDLE", at(3)))
    first, sips.sent = write("1.pcap", sips.capture()), []
    sips.say(("UTDF", 2), at(10), utdf_message("QE", at(10), bytes(19)))
    sips.trade(("UTDF", 1), "XYZ", at(11))
    sips.run_on(("UTDF", 1), "ABC", at(16, 20))
    engine = pyocp.Engine(DATE, securities=idle("UTDF"))
    with pytest.warns(pyocp.DataWarning, match="UQDF"):
        engine.ingest([first, write("2.pcap", sips.capture())])
    for one in (engine, pickle.loads(pickle.dumps(engine))):
        assert (verdict(one), verdict(one, "IDLE")) == ((10, "final"), (7, "final"))


# What the SIP says


@pytest.mark.parametrize("name", FEEDS)
@pytest.mark.parametrize(("last", "expected"), [(10, ["final"]), (11, ["doubtful", "last_sale_restated"])])
def test_a_summary_that_restates_another_last_sale(sips, heard, name, last, expected):
    sips.trade((name, 1), "XYZ", at(11))
    sips.run_on((name, 1), "ABC", at(16, 20))
    summary = cts_summary("XYZ", last * DOLLAR) if name == "CTS" else utdf_summary("XYZ", at(16, 30), last * DOLLAR)
    sips.say((name, 1), at(16, 30), summary)
    assert verdict(heard(sips)) == (10, *expected)


def directory(name, time, prior_close):
    if name == "CTS":
        return cts_reference("XYZ", "N", prior_close * DOLLAR)
    return utdf_directory("XYZ", time, etp=False, prior_close=prior_close * DOLLAR)


@pytest.mark.parametrize("name", FEEDS)
@pytest.mark.parametrize(("sent", "expected"), [(100, ["final"]), (80, ["doubtful", "sip_prior_differs"])])
def test_a_prior_close_that_the_sip_contradicts(sips, heard, name, sent, expected):
    sips.say((name, 1), at(3), directory(name, at(3), sent))
    sips.trade((name, 1), "ABC", at(11))
    sips.run_on((name, 1), "ABC", at(16, 20))
    engine = heard(sips, prior={"XYZ": 100})
    assert (verdict(engine), doubts(engine.short_sale("XYZ"))) == ((100, *expected), (False, *expected))


@pytest.mark.parametrize(("sent", "trigger"), [([50], 45), ([0], None), ([50, 0], 45), ([50, 40], 36)])
def test_utdfs_enhanced_directory_gives_the_prior_close(sips, heard, sent, trigger):
    for minute, prior_close in enumerate(sent):
        sips.say(("UTDF", 1), at(3, minute), directory("UTDF", at(3, minute), prior_close))
    sips.say(("UTDF", 1), at(3, 30), utdf_directory("XYZ", at(3, 30)))
    sips.trade(("UTDF", 1), "XYZ", at(11), 44)
    standing = heard(sips).short_sale("XYZ")
    assert (standing.trigger_price, standing.restricted) == (trigger, trigger == 45)


def start_on_the_eve(sips, name, time):
    """The day before ends, and then this one starts with a prior close of 50 and a restriction that is carried."""
    line = name, 1
    sips.trade(line, "XYZ", at(-13), 50)
    sips.end(line, at(-4))
    sips.numbers[line], sips.session = 0, "0000000002"
    if name == "CTS":
        sips.sent.append((line, cts_block(0, time, cts_message("CA"))))
    else:
        sips.say(line, time, utdf_message("CI", time))
    sips.say(line, time + SECOND, directory(name, time + SECOND, 50))
    time += 2 * SECOND
    sips.say(line, time, cts_status("XYZ", " ", "C") if name == "CTS" else utdf_restriction("XYZ", time, "2"))


@pytest.mark.parametrize("name", FEEDS)
@pytest.mark.parametrize("minute", [1, 16, 29, 45])
def test_what_follows_an_evening_start_belongs_to_the_next_day(sips, write, name, minute):
    start_on_the_eve(sips, name, at(-4, minute))
    sips.trade((name, 1), "XYZ", at(11), 48)
    capture, sent = write("days.pcap", sips.capture()), sips.sent
    eve, running, rolled, captured = pyocp.Engine("2026-12-17"), *(pyocp.Engine(DATE) for _ in range(3))
    for engine, packets in [(eve, sent), (running, sent), (rolled, sent[2:])]:
        sips.sent = packets
        sips.feed(engine)
    with pytest.warns(pyocp.DataWarning, match="packets? of other days"):
        captured.ingest(capture)
    for engine in (running, rolled, captured):
        standing = engine.short_sale("XYZ")
        assert (standing.trigger_price, standing.carried, doubts(standing)) == (45, True, (True, "final"))
        assert (engine.last_sale("XYZ"), engine.gaps()) == (48, [])
    assert (eve.short_sale("XYZ").trigger_price, eve.short_sale("XYZ").restricted) == (None, False)

    with warnings.catch_warnings(action="ignore", category=pyocp.DataWarning):  # The tape stops at 11:00.
        closes = pyocp.official_closes(capture)
    assert [(c.date.day, c.price, c.short_sale_restricted_until) for c in closes] == [
        (17, 50, None),
        (18, 48, rolled.date),
    ]


# The short sale test


@pytest.mark.parametrize("name", FEEDS)
def test_a_gap_may_hide_the_trigger(sips, heard, name):
    sips.trade((name, 1), "XYZ", at(10), 100)
    lost = sips.trade((name, 1), "XYZ", at(10, 1), 89, lost=True)
    sips.trade((name, 1), "XYZ", at(10, 2), 95)
    engine = heard(sips, prior={"XYZ": 100})
    standing = engine.short_sale("XYZ")
    assert doubts(standing) == (False, "doubtful", "line_gap")
    assert standing.notes == ("messages are missing from its tape",)
    sips.sent = [(engine.gaps()[0][:2], lost[1])]
    assert doubts(sips.feed(engine).short_sale("XYZ")) == (True, "final")


@pytest.mark.parametrize("name", FEEDS)
def test_a_silent_line_may_hide_the_trigger(sips, heard, name):
    sips.trade((name, 1), "XYZ", at(10), 100)
    sips.trade((name, 2), "ABC", at(10, 6))
    engine = heard(sips, prior={"XYZ": 100})
    assert doubts(engine.short_sale("XYZ")) == (False, "doubtful", "line_silent")
    assert doubts(engine.short_sale("XYZ", as_of="10:04")) == (False, "final")


def test_no_prior_close_is_no_plain_no():
    engine = pyocp.Engine(DATE, listing="N")
    engine.trade("XYZ", "10:00", 50, 100, "", "N")
    standing = engine.short_sale("XYZ")
    assert doubts(standing) == (False, "doubtful", "no_prior_close")
    assert standing.notes[0].endswith("give prior=")

    restricted, until, carried, trigger_price, triggered_at, trade, withdrawn = standing
    assert (restricted, until, carried, trigger_price, triggered_at, trade, withdrawn) == standing
    for protocol in range(2, pickle.HIGHEST_PROTOCOL + 1):
        loaded = pickle.loads(pickle.dumps(standing, protocol))
        assert (type(loaded), loaded, loaded.notes) == (pyocp.ShortSale, standing, standing.notes)
        assert doubts(loaded) == doubts(standing)

    engine.add_security("XYZ", prior_close=50)
    assert doubts(pickle.loads(pickle.dumps(engine.short_sale("XYZ")))) == (False, "final")


# One stray time


def morning(count, place):
    """Ticks of 10:00, with an odd lot of another security that is stamped 19:59 at this place among them."""
    ticks = [Tick(at(10, 0, id), 10 * DOLLAR, 100 * DOLLAR, "", "ND"[id % 2], id + 1) for id in range(count)]
    ticks.insert(place, Tick(at(19, 59), DOLLAR, DOLLAR, "I", "P", 1, symbol="ABC"))
    return ticks


def by_packets(name):
    def send(engine, ticks):
        line = Line(name, engine)
        for tick in ticks:
            line.send(tick._replace(exchange=tick.exchange.replace("N", LISTING[name])))

    return send


WAYS = {
    "calls": feed,
    "batches": lambda engine, ticks: [engine.ingest(as_array([tick])) for tick in ticks],
    "CTS": by_packets("CTS"),
    "UTDF": by_packets("UTDF"),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("count", "place"), [(4, 2), (150, 70), (150, 150)])
def test_one_stray_time_settles_nothing(reloaded, way, count, place):
    engine = pyocp.Engine(DATE, listing="N")
    WAYS[way](engine, morning(count, place))
    for one in (engine, reloaded(engine)):
        assert verdict(one) == (10, "provisional", "awaiting_tape")


@pytest.mark.parametrize("place", [0, 70, 150])
def test_nor_does_one_in_a_batch(place):
    engine = pyocp.Engine(DATE, listing="N")
    engine.ingest(as_array(morning(150, place)))
    assert verdict(engine) == (10, "provisional", "awaiting_tape")


@pytest.mark.parametrize("time", ["19:59", "19:59:01"])
def test_the_next_trade_can_confirm_a_leap(reloaded, time):
    engine = reloaded(feed(pyocp.Engine(DATE, listing="N"), morning(150, 150)))
    engine.trade("ABC", time, 1, 1, "I", "P", 2)
    assert verdict(engine) == (10, "final")


# Watches


def test_a_watch_reports_what_one_line_settles(sips):
    engine = pyocp.Engine(DATE, securities=idle("CTS"))
    watch = engine.watch(["XYZ", "ABC", "IDLE"])

    def news():
        sips.feed(engine)
        return {close.symbol: close.status for close in watch.poll()}

    sips.trade(("CTS", 1), "XYZ", at(11))
    sips.trade(("CTS", 2), "ABC", at(11))
    assert news() == dict.fromkeys(["ABC", "IDLE", "XYZ"], "provisional")
    sips.run_on(("CTS", 2), "LATE", at(16, 20))
    assert news() == {"ABC": "final"}
    sips.sent.append((("CTS", 1), cts_block(1, at(16, 20), cts_message("CT"))))
    assert (news(), news()) == ({"IDLE": "final", "XYZ": "final"}, {})
    sips.trade(("CTS", 3), "NEW", at(11))
    assert news() == {"IDLE": "provisional"}


def market_without_closes():
    """NYSE has traded a hundred securities, and has closed none."""
    engine = pyocp.Engine(DATE, listing="N")
    for number in range(100):
        engine.trade(f"S{number}", at(9, 30 + 3 * number), 10, 100, "", "N")
    engine.trade("S0", "16:10", 10, 100, "T", "D")
    return engine


def close_every_tenth(engine):
    for number in range(0, 100, 10):
        engine.trade(f"S{number}", "16:00", 10, 100, "6", "N")


@pytest.mark.parametrize("mend", [close_every_tenth, lambda engine: engine.advance_to("16:30")])
def test_a_watch_reports_what_the_survey_turns(mend):
    engine = market_without_closes()
    watch = engine.watch(["S7"])
    assert [close.status for close in watch.poll()] == ["provisional"]
    engine.trade("S0", "16:20", 10, 100, "T", "D")
    assert [(close.status, close.reasons) for close in watch.poll()] == [("doubtful", ("no_closing_prints",))]
    mend(engine)
    assert ([close.status for close in watch.poll()], len(watch.poll())) == (["final"], 0)


def test_a_watch_reports_a_second_venue():
    engine = pyocp.Engine(DATE, securities=idle("CTS"))
    watch = engine.watch(["IDLE"])
    engine.trade("ABC", "16:20", 10, 100, "T", "P")
    assert [close.reasons for close in watch.poll()] == [("one_venue", "no_ticks")]
    engine.trade("ABC", "16:21", 10, 100, "T", "D")
    assert [close.status for close in watch.poll()] == ["final"]


# What lasts


def test_the_survey_and_the_callers_word_survive_a_snapshot(reloaded):
    engine = market_without_closes()
    engine.trade("S0", "16:20", 10, 100, "T", "D")
    engine = reloaded(engine)
    assert verdict(engine, "S7") == (10, "doubtful", "no_closing_prints")
    engine.advance_to("16:15")
    assert verdict(reloaded(engine), "S7") == (10, "final")


def test_a_lines_heartbeat_is_not_taken_for_the_callers_word(reloaded):
    engine = market_without_closes()
    engine.cts_packet(cts_block(0, at(16, 30), cts_message("CT")), 1)
    assert verdict(reloaded(engine), "S7") == (10, "doubtful", "no_closing_prints")


def test_advance_to_speaks_for_a_silent_line_after_a_snapshot(sips, reloaded):
    sips.trade(("CTS", 1), "XYZ", at(11))
    sips.run_on(("CTS", 2), "ABC", at(16, 20))
    engine = reloaded(sips.feed(pyocp.Engine(DATE)))
    assert verdict(engine) == (10, "provisional", "awaiting_tape")
    engine.advance_to("16:15")
    assert verdict(reloaded(engine)) == (10, "final")


def test_a_readers_findings_survive_a_snapshot(write, reloaded):
    rows = ["11:00,XYZ,10,100,,N", "11:00,ABC,10,100,,N", "12:00,XYZ,ten,100,,N", "16:20,ABC,10,100,T,D"]
    engine = pyocp.Engine(DATE, listing="N")
    with pytest.warns(pyocp.DataWarning, match="ten"):
        engine.ingest(write("t.csv", "time,symbol,price,size,conditions,exchange", *rows), skip_bad_rows=True)
    engine = reloaded(engine)
    assert (verdict(engine), verdict(engine, "ABC")) == ((10, "doubtful", "skipped_row"), (10, "final"))


def test_where_a_file_stops_survives_a_snapshot(write, reloaded):
    times = {"ABC": at(16, 20), "XYZ": at(11)}
    rows = [
        f"{last - (99 - row) * 30 * SECOND},{symbol},10,100,,{'ND'[row % 2]}"
        for symbol, last in times.items()
        for row in range(100)
    ]
    engine = pyocp.Engine(DATE, listing="N")
    engine.ingest(write("t.csv", "time,symbol,price,size,conditions,exchange", *rows))
    engine = reloaded(engine)
    assert (verdict(engine), verdict(engine, "ABC")) == ((10, "provisional", "file_stops"), (10, "final"))


def test_a_later_dividend_in_another_currency_waits_for_its_day(reloaded):
    actions = [{"ex_dividend_date": "2026-12-22", "ticker": "IDLE", "cash_amount": 1, "currency": "CAD"}]
    with pytest.warns(pyocp.DataWarning, match="set aside 1 dividend in another currency: IDLE"):
        engine = pyocp.Engine(DATE, securities=idle("CTS"), actions=actions)
    for expected in (["final"], ["final"], ["doubtful", "foreign_dividend"], ["doubtful", "prior_doubtful"]):
        engine.advance_to("20:00")
        assert (verdict(engine, "IDLE"), doubts(engine.short_sale("IDLE"))) == ((7, *expected), (False, *expected))
        engine = reloaded(engine).next_day()


@pytest.mark.parametrize("name", FEEDS)
def test_a_gap_may_hide_a_restriction_that_runs_into_the_next_day(sips, reloaded, name):
    sips.trade((name, 1), "XYZ", at(10), 89, lost=True)
    for number, symbol in enumerate(["XYZ", "ABC"], 1):
        sips.trade((name, number), symbol, at(16), 100, "6")
    securities = {"symbol": ["XYZ", "ABC"], "listing": [LISTING[name]] * 2, "prior_close": [100, 100]}
    friday = sips.feed(pyocp.Engine(DATE, securities=securities))
    assert verdict(friday) == (100, "final", "line_gap")
    monday = reloaded(friday.next_day())
    assert doubts(monday.short_sale("XYZ")) == (False, "doubtful", "prior_trades_missing")
    assert doubts(monday.short_sale("ABC")) == (False, "final")
    monday.advance_to("20:00")
    assert doubts(monday.next_day().short_sale("XYZ")) == (False, "final")


def test_every_query_knows_of_missing_prior_closes():
    engine = pyocp.Engine(DATE, listing="N", prior={"symbol": ["XYZ"], "price": [10]})
    for number in range(12):
        engine.trade(f"S{number}", "11:00", 10, 5, "I", "DP"[number % 2])
    engine.advance_to("17:00")
    assert "missing_prior" in engine.official_close("S1").reasons
    assert {close.status for close in engine.watch(["S1"]).poll()} == {"doubtful"}
    assert engine.health()["closes_doubtful"] == 12


def test_a_warning_of_a_spelling_waits_for_a_query():
    """So a call that adds something cannot raise after it has done so."""
    actions = {"date": [DATE], "symbol": ["BF-B"], "dividend": [12]}
    engine = pyocp.Engine(DATE, listing="N", prior={"symbol": ["BF.B"], "price": [11]}, actions=actions)
    engine.trade("BF B", "11:00", 10, 100, "", "N")
    engine.add_security("BRK.B")
    engine.advance_to("20:00")
    with pytest.warns(pyocp.DataWarning, match="another spelling"):
        engine.official_close("BF B")


@pytest.mark.parametrize(("listing", "is_doubted"), [("N", False), ("Q", True)])
def test_a_zero_price_is_judged_by_a_listing_that_comes_after_it(listing, is_doubted):
    """A trade marked B sets the last sale only on UTDF."""
    engine = pyocp.Engine(DATE, listing="Q" if listing == "N" else "N")
    engine.trade("XYZ", "11:00", 0, 100, "B", "D")
    engine.add_security("XYZ", listing, prior_close=10)
    assert ("zero_price" in engine.official_close("XYZ").reasons) == is_doubted
