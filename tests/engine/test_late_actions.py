"""Corporate actions that an engine is given after their day has begun."""

import copy
import warnings

import pytest

import pyocp

THURSDAY, FRIDAY, MONDAY = "2026-12-17", "2026-12-18", "2026-12-21"
SPLIT = {"date": FRIDAY, "symbol": "XYZ", "split": 2}


def ended(engine):
    engine.advance_to("16:30")
    return engine


def prices(engine):
    return {close.symbol: close.price for close in engine.official_closes()}


@pytest.fixture
def friday():
    thursday = pyocp.Engine(THURSDAY, securities={"XYZ": "N", "OTHER": "N"}, prior={"XYZ": 100, "OTHER": 7})
    return ended(ended(thursday).next_day())


def test_it_applies_on_the_day_and_only_once(friday):
    for _ in range(2):
        friday.add_actions([SPLIT])
        assert prices(friday) == {"XYZ": 50, "OTHER": 7}
    monday = ended(copy.copy(friday).next_day(actions=[SPLIT]))
    assert [(close.price, close.status) for close in monday.official_closes()] == [(7, "final"), (50, "final")]


def test_a_watch_and_the_short_sale_test_see_it(friday):
    friday.trade("XYZ", "10:00", 49, 100, "", "N")
    watch = friday.watch()
    assert (len(watch.poll()), friday.short_sale("XYZ").restricted) == (2, True)
    friday.add_actions([SPLIT])
    assert [(close.symbol, close.short_sale_restricted_until) for close in watch.poll()] == [("XYZ", None)]
    assert (friday.short_sale("XYZ").restricted, friday.short_sale("XYZ").trigger_price) == (False, 45)
    assert not len(watch.poll())


def test_a_row_replaces_only_the_terms_that_its_table_has(friday):
    for terms, expected in [({"split": 2}, 50), ({"dividend": 1}, 49), ({"split": 4}, 24), ({"split": 1}, 99)]:
        friday.add_actions([{"date": FRIDAY, "symbol": "XYZ"} | terms])
        assert friday.official_close("XYZ").price == expected


def test_a_rename_moves_the_security_and_can_be_corrected(friday):
    friday.add_security("XYZ", short_sale_restricted=True)
    watch = friday.watch(["TYPO", "NEW"])
    for symbol in ("TYPO", "NEW"):
        friday.add_actions([{"date": FRIDAY, "symbol": symbol, "old_symbol": "XYZ"}])
        assert prices(friday) == {symbol: 100, "OTHER": 7}
        assert [(close.symbol, close.listing) for close in watch.poll() if close.price] == [(symbol, "NYSE")]
        assert friday.short_sale(symbol).carried
    assert prices(friday.next_day()) == {"NEW": 100, "OTHER": 7}


def test_a_security_that_has_moved_back_to_its_symbol_can_move_again(friday):
    monday = friday.next_day()
    for date, old, new in [("2026-12-19", "XYZ", "AWAY"), ("2026-12-20", "AWAY", "XYZ"), (MONDAY, "XYZ", "NEW")]:
        monday.add_actions([{"date": date, "symbol": new, "old_symbol": old}])
        assert prices(monday) == {new: 100, "OTHER": 7}


def test_a_later_one_is_kept_for_its_day(friday):
    friday.add_actions([SPLIT | {"date": MONDAY}])
    assert (prices(friday)["XYZ"], prices(copy.copy(friday).next_day())["XYZ"]) == (100, 50)


@pytest.mark.parametrize("way", ["next_day", "add_actions"])
def test_one_that_is_too_late_is_told_and_marks_its_security(friday, way):
    monday = friday.next_day()
    with pytest.warns(pyocp.DataWarning, match=f"XYZ's action of {FRIDAY} came too late .* add_actions"):
        monday = friday.next_day(actions=[SPLIT]) if way == "next_day" else monday.add_actions([SPLIT]) or monday
    found = [(close.price, close.status, "late_action" in close.reasons) for close in ended(monday).official_closes()]
    assert found == [(7, "final", False), (100, "doubtful", True)]


def test_one_from_before_the_first_engine_is_already_in_the_prior_closes(friday, recwarn):
    friday.add_actions([SPLIT | {"date": "2026-12-16"}])
    assert (prices(friday)["XYZ"], len(recwarn)) == (100, 0)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"split": "two"}, "'two' is not a finite number"),
        ({"dividend": 7}, "the dividend is not below OTHER's prior close"),
        ({"symbol": "XYZ", "split": 3}, "XYZ has another split"),
        ({"date": "01/02/2027", "split": 3}, "write it like 2026-12-18"),
        ({"date": THURSDAY, "split": 3}, "came too late"),
    ],
)
def test_a_call_that_raises_changes_nothing(friday, row, message):
    before = friday.__getstate__()
    with warnings.catch_warnings(action="error"), pytest.raises((pyocp.DataError, pyocp.DataWarning), match=message):
        friday.add_actions([SPLIT, {"date": FRIDAY, "symbol": "OTHER"} | row])
    assert friday.__getstate__() == before


def test_a_missing_page_is_doubted_until_the_list_is_given_again(friday):
    page = {"results": [{"execution_date": MONDAY, "ticker": "OTHER", "split_from": 1, "split_to": 2}]}
    with pytest.warns(pyocp.DataWarning, match="another follows"):
        friday.add_actions(page | {"next_url": "more"})
    assert "missing_actions_page" in friday.next_day().official_close("XYZ").reasons
    assert "missing_actions_page" not in friday.next_day(actions=page).official_close("XYZ").reasons
