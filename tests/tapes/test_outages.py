"""Exchanges that fail at different times and in some of their symbols, and an operator who mistypes."""

import csv
import json
import pickle

import pytest
from support import DATE

import pyocp

LISTINGS = {"ABC": "N", "KEY": "N", "LMN": "N", "AAPL": "Q", "MSFT": "Q"}
SECURITIES = {"symbol": list(LISTINGS), "listing": list(LISTINGS.values()), "prior_close": [10] * len(LISTINGS)}
AUCTION, ALTERNATE, VWAP = "closing_auction", "alternate_close", "vwap"
ORDINARY = dict.fromkeys(LISTINGS, AUCTION)


def tape(date=DATE):
    """Each security trades in the window, and has closing prints on NYSE Arca and on its own market."""
    rows = [
        ("15:57:00", 10, "", "D"),
        ("16:00:00", 11, "6", "P"),
        ("16:00:01", 12, "6", None),
        ("16:30:00", 9, "T", "D"),
    ]
    return [
        "time,symbol,price,size,conditions,exchange",
        *(
            f"{date} {time},{symbol},{price},100,{conditions},{exchange or listing}"
            for time, price, conditions, exchange in rows
            for symbol, listing in LISTINGS.items()
        ),
    ]


def methods(closes):
    return {close.symbol: close.method for close in closes}


def methods_in(text):
    return {row["symbol"]: row["method"] for row in csv.DictReader(text.splitlines())}


@pytest.fixture
def ticks(write):
    return write(f"days/{DATE}.csv", *tape())


@pytest.fixture
def securities(write):
    return write("securities.csv", "symbol,listing,prior_close", *(f"{one},{on},10" for one, on in LISTINGS.items()))


@pytest.fixture
def engine(ticks):
    engine = pyocp.Engine(DATE, securities=SECURITIES)
    engine.ingest(ticks)
    return engine


def copies(engine, tmp_path):
    engine.save(tmp_path / "day")
    return engine, pyocp.Engine.load(tmp_path / "day"), pickle.loads(pickle.dumps(engine))


# A time for each exchange

TWO_TIMES = dict.fromkeys(["ABC", "KEY", "LMN"], ALTERNATE) | dict.fromkeys(["AAPL", "MSFT"], VWAP)


@pytest.mark.parametrize(
    "outage",
    [
        {"impaired": {"NYSE": "14:10", "Nasdaq": "15:30"}},
        {"impaired": ["Nasdaq", "NYSE"], "at": ["15:30", f"{DATE} 14:10"]},
        {"impaired": {"NYSE": "14:10", "Nasdaq": "15:30"}, "alternate": "Arca"},
    ],
)
def test_each_exchange_has_its_own_time(ticks, outage):
    assert methods(pyocp.official_closes(ticks, securities=SECURITIES, **outage)) == TWO_TIMES


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--impaired NYSE --at 14:10 --impaired Nasdaq --at 15:30", TWO_TIMES),
        ("--impaired NYSE,American --impaired Nasdaq --at 14:10 --at 15:30", TWO_TIMES),
        ("--impaired NYSE --impaired Nasdaq --at 15:30", dict.fromkeys(LISTINGS, VWAP)),
    ],
)
def test_each_time_pairs_with_the_exchanges_in_its_place(cli, ticks, securities, options, expected):
    assert methods_in(cli("close", ticks, "--securities", securities, *options.split()).stdout) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--impaired NYSE --at 14:10 --at 15:30", "--impaired has 1 value and --at has 2"),
        ("--impaired NYSE,Nasdaq --at 14:10 --at 15:30", "--impaired has 1 value and --at has 2"),
        ("--impaired N --impaired Q --impaired Z --at 14:10 --at 15:30", "--impaired has 3 values and --at has 2"),
        ("--impaired NYSE --at 14:10 --impaired XNYS --at 15:30", "NYSE has two times on one day"),
        ("--impaired NYSE --at 14:10 --impaired Nasdaq --at 2026-12-17T15:30", "is on none of the days"),
        ("--impaired NYSE --at 14:10 --impaired Nasdaq --at 14:00 --alternate Nasdaq", "cannot be the alternate"),
        ("--impaired NYSE --at 15:10 --impaired Nasdaq --at 15:30 --alternate Arca", "no alternate exchange can be"),
        ("--symbols A..K", "only impaired symbols can be given as one"),
    ],
)
def test_options_that_do_not_fit_are_refused(cli, ticks, securities, options, message):
    result = cli("close", ticks, "--securities", securities, *options.split())
    assert (result.exit_code != 0, result.stdout) == (True, "")
    assert message in result.stderr


def test_a_mapping_takes_no_other_time(ticks):
    with pytest.raises(pyocp.CallError, match="leave out at="):
        pyocp.official_closes(ticks, impaired={"NYSE": "14:10"}, at="15:00")


def test_a_set_has_no_order_to_pair_by(ticks):
    with pytest.raises(pyocp.CallError, match="has no order"):
        pyocp.official_closes(ticks, impaired={"NYSE", "Nasdaq"}, at=["14:10", "15:30"])


def test_an_alternate_that_fails_later_leaves_the_vwap(ticks):
    outage = {"impaired": {"NYSE": "14:10", "Nasdaq": "15:30"}, "alternate": "Nasdaq"}
    close = pyocp.official_closes(ticks, securities=SECURITIES, **outage)["ABC"]
    assert close.method == VWAP
    assert "alternate_impaired" in close.reasons


def test_exchanges_may_fail_on_different_days(write, ticks):
    outage = {"impaired": {"NYSE": f"{DATE} 14:10", "Nasdaq": "2026-12-21 15:30"}, "alternate": "Arca"}
    closes = pyocp.official_closes([ticks, write("monday.csv", *tape("2026-12-21"))], securities=SECURITIES, **outage)
    assert [close.method for close in closes if close.symbol in ("KEY", "MSFT")] == [ALTERNATE, AUCTION, AUCTION, VWAP]


# Ranges and files

UP_TO_K = ORDINARY | {"ABC": VWAP, "KEY": VWAP}


def test_a_range_lasts_through_snapshots_and_pickles_but_not_a_roll(engine, write, tmp_path):
    listed = write("list.txt", "A..K")
    engine.declare_impaired("NYSE", "15:30", symbols=f"@{listed}")
    listed.unlink()
    for copy in copies(engine, tmp_path):
        assert methods(copy.official_closes()) == UP_TO_K
        assert methods(map(copy.official_close, LISTINGS)) == UP_TO_K
        assert [one.securities for one in copy.announcements()] == [("A..K",)]
        assert copy.next_day().announcements() == []


def test_a_range_covers_a_security_that_comes_later():
    engine = pyocp.Engine(DATE, listing="NYSE")
    engine.declare_impaired("NYSE", "15:30", symbols=["A..K"])
    assert len(engine.official_closes()) == 0
    engine.trade("KEY", "15:57", 10, 100, "", "D")
    assert engine.official_close("KEY").method == VWAP


def test_a_file_serves_wherever_symbols_are_given(cli, engine, ticks, securities, write):
    listed, both = f"@{write('list.txt', 'abc', 'KEY')}", {"ABC": AUCTION, "KEY": AUCTION}
    given = ticks, "--securities", securities
    assert methods(engine.official_closes(listed)) == methods(engine.watch([listed]).poll()) == both
    assert methods(pyocp.official_closes(ticks, securities=SECURITIES, symbols=listed)) == both
    assert methods_in(cli("close", *given, "--symbols", f"{listed},LMN").stdout) == both | {"LMN": AUCTION}
    outage = "--impaired", "NYSE", "--impaired-symbols", listed
    assert methods_in(cli("close", *given, *outage, "--at", "15:30").stdout) == UP_TO_K
    assert [line.split(",")[1] for line in cli("drill", *given, *outage).stdout.splitlines()[1:]] == list(both)
    explained = cli("explain", listed, *given).stdout
    assert [symbol for symbol in LISTINGS if f"{symbol} on {DATE}: 12.00" in explained] == list(both)


def test_an_output_cannot_replace_a_file_of_symbols(cli, ticks, write):
    listed = write("list.txt", "ABC")
    assert cli("close", ticks, "--symbols", f"@{listed}", "-o", listed).exit_code == 2
    assert listed.read_text() == "ABC\n"


def test_a_range_that_holds_nothing_is_like_a_mistyped_symbol(cli, write, securities):
    ticks = write("ticks.csv", *(row for row in tape() if ",LMN,12," not in row))
    options = "--securities", securities, "--impaired", "NYSE", "--at", "15:30", "--impaired-symbols"
    result = cli("close", ticks, *options, "A..K,M..Z")
    assert "named as impaired, but not listed on NYSE: M..Z" in result.stderr
    rows = csv.DictReader(result.stdout.splitlines())
    assert [row["symbol"] for row in rows if "unlisted_impairment" in row["reasons"]] == ["LMN"]
    assert cli("close", ticks, *options, "M..Z", "--symbols", "ABC", "--strict").exit_code == 4
    assert cli("close", ticks, *options, "A..K", "--symbols", "ABC", "--strict").exit_code == 0
    assert "not listed on NYSE: M..Z" in cli("drill", ticks, *options[:4], "--impaired-symbols", "A..K,M..Z").stderr
    assert "named as impaired" not in cli("explain", "ABC", ticks, *options, "L..Z,KEY").stderr


def test_a_symbol_that_only_the_wrong_exchange_names_is_reported(engine):
    engine.declare_impaired("Nasdaq", "15:30", symbols=["MSFT"])
    with pytest.warns(pyocp.DataWarning, match="not listed on NYSE: AAPL"):
        engine.declare_impaired("NYSE", "15:30", symbols=["AAPL", "ABC"])


def test_a_backfill_follows_the_times_and_the_content_of_a_file(cli, ticks, securities, write, tmp_path):
    def backfilled(nasdaq_at, *symbols):
        options = "--impaired", "NYSE", "--at", "14:10", "--impaired", "Nasdaq", "--at", nasdaq_at
        options += "--securities", securities, "--impaired-symbols", f"@{write('list.txt', *symbols)}"
        assert cli("backfill", ticks.parent, "-o", tmp_path / "out", "--workers", 1, *options).exit_code == 0
        written = (tmp_path / "out" / f"{DATE}.csv").read_text()
        assert written == cli("close", ticks, *options).stdout
        return methods_in(written)

    assert backfilled("15:30", "A..Z") == TWO_TIMES
    assert backfilled("15:30", "A..K") == TWO_TIMES | {"LMN": AUCTION, "MSFT": AUCTION}
    assert backfilled("14:30", "A..K") == ORDINARY | dict.fromkeys(["ABC", "KEY", "AAPL"], ALTERNATE)


# Mistakes


def test_the_same_declaration_again_changes_nothing(engine):
    engine.declare_impaired("NYSE", "14:10", alternate="Arca")
    state = engine.__getstate__()
    engine.declare_impaired("XNYS", f"{DATE} 14:10", alternate="P")
    engine.declare_impaired("NYSE", "14:10", alternate="Arca", symbols=["A..K"])
    assert engine.__getstate__() == state


@pytest.mark.parametrize(
    "second",
    [{"at": "15:10"}, {"at": "14:10", "alternate": "Nasdaq"}, {"at": "14:20", "symbols": ["ABC", "K..L"]}],
)
def test_a_declaration_that_contradicts_gets_a_warning_and_no_announcement(engine, second):
    engine.declare_impaired("NYSE", "14:10")
    before = engine.official_closes(), engine.announcements()
    with pytest.warns(pyocp.DataWarning, match="has no effect: .* call withdraw_impairment"):
        engine.declare_impaired("NYSE", **second)
    assert (engine.official_closes(), engine.announcements()) == before


def test_an_earlier_time_that_comes_second_stands_with_a_warning(engine):
    engine.declare_impaired("NYSE", "15:10")
    with pytest.warns(pyocp.DataWarning, match="the declaration at 15:10:00 has no effect"):
        engine.declare_impaired("NYSE", "14:10")
    assert [one.method for one in engine.announcements()] == [engine.official_close("ABC").method] == [ALTERNATE]


def test_an_outage_may_widen(engine):
    engine.declare_impaired("NYSE", "14:10", symbols=["A..B"])
    engine.declare_impaired("NYSE", "15:10", symbols=["ABC", "KEY"])
    assert methods(engine.official_closes()) == ORDINARY | {"ABC": ALTERNATE, "KEY": VWAP}
    assert [one.securities for one in engine.announcements()] == [("A..B",), ("KEY",)]


def test_a_withdrawal_leaves_no_trace(engine, tmp_path):
    engine.declare_impaired("NYSE", "14:10")
    expected = engine.official_closes(), engine.announcements(), engine.vwap("AAPL")
    engine.declare_impaired("Arca", "14:00")
    engine.declare_impaired("Nasdaq", "14:20", symbols=["AAPL"])
    engine.declare_impaired("Nasdaq", "15:20")
    assert engine.official_close("ABC").method == engine.official_close("AAPL").method == VWAP
    engine.withdraw_impairment("XNAS")
    engine.withdraw_impairment("Arca")
    for copy in copies(engine, tmp_path):
        assert (copy.official_closes(), copy.announcements(), copy.vwap("AAPL")) == expected
        assert list(map(copy.official_close, sorted(LISTINGS))) == list(expected[0])
        assert [copy.next_day().reference_data(symbol)["prior_close"] for symbol in ("ABC", "AAPL")] == [11, 12]


def test_a_withdrawal_shows_in_a_poll_and_in_statuses():
    engine = pyocp.Engine(DATE, securities=SECURITIES)
    engine.trade("ABC", "15:57", 10, 100, "", "D")
    engine.trade("ABC", "16:00:01", 12, 100, "6", "N")
    engine.declare_impaired("NYSE", "15:30")
    watch = engine.watch(["ABC", "AAPL"])
    assert (watch.poll()["ABC"].status, len(watch.poll())) == ("provisional", 0)
    engine.withdraw_impairment("NYSE")
    assert [(close.symbol, close.price, close.status) for close in watch.poll()] == [("ABC", 12, "final")]
    engine.declare_impaired("NYSE", "14:30")
    assert watch.poll()["ABC"].status == "provisional"


def test_a_withdrawal_lifts_the_doubt_of_a_mistyped_symbol(engine):
    engine.add_security("IDLE", "NYSE", prior_close=5)
    watch = engine.watch(["IDLE"])
    for _ in range(2):  # The same mistake is reported again.
        with pytest.warns(pyocp.DataWarning, match="not listed on NYSE: IDEL"):
            engine.declare_impaired("NYSE", "15:30", symbols=["IDEL"])
        assert watch.poll()["IDLE"].status == engine.official_close("IDLE").status == "doubtful"
        engine.withdraw_impairment("NYSE")
        assert watch.poll()["IDLE"].status == engine.official_close("IDLE").status == "final"


def test_a_withdrawal_brings_back_the_doubt_of_a_market_with_no_closing_prints():
    engine = pyocp.Engine(DATE, listing="NYSE")
    for number in range(100):
        engine.trade(f"S{number}", "15:57", 10, 100, "", "N")
    engine.trade("S0", "16:30", 10, 100, "T", "D")
    engine.declare_impaired("NYSE", "15:30", symbols=["A..Z"])
    assert "no_closing_prints" not in engine.official_close("S1").reasons
    engine.withdraw_impairment("NYSE")
    assert "no_closing_prints" in engine.official_close("S1").reasons


def test_there_must_be_something_to_withdraw(engine):
    engine.declare_impaired("NYSE", "14:10")
    with pytest.raises(pyocp.CallError, match="Nasdaq has not been declared impaired"):
        engine.withdraw_impairment("Nasdaq")
    assert len(engine.announcements()) == 1


# Announcements and prints


def announce(cli, *options, date=DATE):
    return cli("announce", "--date", date, *options)


def test_each_exchange_announces_its_own_securities(cli, securities):
    options = "--impaired", "NYSE,Nasdaq", "--at", "15:30", "--impaired-symbols", "ABC,AAPL", "--format", "json"
    result = announce(cli, *options, "--securities", securities)
    assert {one["exchange"]: one["securities"] for one in json.loads(result.stdout)} == {
        "NYSE": ["ABC"],
        "Nasdaq": ["AAPL"],
    }
    assert result.stderr == ""
    assert "each exchange announces AAPL, ABC: give their listings in --securities" in announce(cli, *options).stderr


def test_a_symbol_that_nobody_announces_is_reported():
    engine = pyocp.Engine(DATE, securities=SECURITIES)
    engine.declare_impaired("NYSE", "15:30", symbols=["ABC", "AAPL"])
    with pytest.warns(pyocp.DataWarning, match="not listed on NYSE: AAPL"):
        assert [one.securities for one in engine.announcements()] == [("ABC",)]


def test_a_long_list_is_wrapped_and_a_range_is_put_in_words(cli, write):
    symbols = [f"S{number:04} A" for number in range(1500)]
    listed = write("list.txt", "A..K", *symbols)
    lines = announce(cli, "--impaired", "NYSE", "--at", "15:30", "--impaired-symbols", f"@{listed}").stdout.splitlines()
    assert max(map(len, lines)) <= 120
    assert lines[3] == "  all that it lists with symbols from A through K, including those that start with K"
    assert [one.strip() for line in lines if line.startswith("  S") for one in line.rstrip(",").split(",")] == symbols


@pytest.mark.parametrize("at", ["14:10", "15:30"])
def test_an_announcement_under_the_old_rule_has_no_alternate_and_no_vwap(cli, at):
    options = "--impaired", "NYSE", "--at", at
    text = announce(cli, *options, date="2016-06-07").output
    assert not any(words in text for words in ("alternate", "VWAP", "cancelled", "(iv)"))
    assert "1. the last consolidated last-sale eligible trade" in text
    (fields,) = json.loads(announce(cli, *options, "--format", "json", date="2016-06-07").stdout)
    assert (fields["method"], fields["alternate"], fields["vwap_from"]) == ("last_sale", None, None)
    assert "VWAP" in announce(cli, *options, date="2016-06-08").stdout
    assert "VWAP" in announce(cli, *options, "--rules-of", DATE, date="2016-06-07").stdout


@pytest.mark.parametrize(
    ("exchange", "date", "warning"),
    [("Nasdaq", "2012-11-12", "does not have Nasdaq's rule"), ("NYSE", "2016-06-08", "may not yet be live")],
)
def test_an_announcement_says_when_its_rule_is_unsure(cli, exchange, date, warning):
    assert warning in announce(cli, "--impaired", exchange, "--at", "14:10", date=date).stderr


def test_a_security_with_no_price_to_print_is_reported(engine):
    engine.add_security("NEW", "NYSE")
    engine.declare_impaired("NYSE", "15:30")
    with pytest.warns(pyocp.DataWarning) as caught:
        prints = engine.official_closes(["ABC", "NEW"]).to_prints()
    assert f"{DATE}: there is no price, and so no print, for NEW" in [str(one.message) for one in caught]
    assert [line.split(",")[1] for line in prints.splitlines()[1:]] == ["ABC"]
