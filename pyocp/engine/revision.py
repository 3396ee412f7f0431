"""Works out what a day's reference data becomes when its corporate actions change."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyocp.engine.merging import OF_A_PRIOR_CLOSE
from pyocp.market import clock, flaws
from pyocp.market.actions import Action
from pyocp.market.findings import Findings
from pyocp.market.securities import SECURITY_DTYPE
from pyocp.market.spelling import respelt
from pyocp.rules.security_history import SecurityHistory

_OF_THE_PRIOR_DAY = (*OF_A_PRIOR_CLOSE, "short_sale_restricted")
_OF_A_LISTING = ("listing", "known", "listed_on", "etp", "test", "round_lot")
_OF_A_FIRST_DAY = ("transfer_close", "derived_price", "alternate_close")
# These marks are of a security's prior close, and so go with it to a new symbol. The others are of a symbol's ticks.
_PRIOR_MARKS = sum(one.bit for one in flaws.FLAWS.values() if one.reach in (flaws.Reach.PRIOR, flaws.Reach.SHORT_SALE))


class Revision(NamedTuple):
    actions: Mapping[bytes, Action]
    rows: NDArray[Any]
    """Those of every security that the change bears on, with its prior close as it was given."""


def revised_rows(
    given: NDArray[Any],
    before: Mapping[bytes, Action],
    after: Mapping[bytes, Action],
    date: dt.date,
    findings: Findings,
) -> NDArray[Any]:
    """The rows for a Revision. `given` has a day's rows, to which the actions `before` have been applied."""
    has_data = given["known"] | given["of_prior"] | (given["unadjusted_close"] > 0)
    present = set(given["symbol"][has_data].tolist())
    moves = {respelt(old, present): new for old, new in _moves(before, after, date, findings).items()}
    symbols = dict.fromkeys([*before, *after, *moves, *moves.values()])
    held = {row["symbol"].item(): row for row in given[np.isin(given["symbol"], list(symbols))]}
    rows = np.zeros(len(symbols), SECURITY_DTYPE)
    for row, symbol in enumerate(symbols):
        rows[row] = held.get(symbol, rows[row])
    rows["symbol"], rows["prior_close"] = list(symbols), rows["unadjusted_close"]
    places = {symbol: row for row, symbol in enumerate(symbols)}
    for symbol, action in before.items():
        rows["flaws"][places[symbol]] &= ~marks_of(action)
        if action.old_symbol:
            rows["old_symbol"][places[symbol]] = b""
    renamed = [places[symbol] for symbol, action in before.items() if action.old_symbol]
    _move_listings(rows, places, moves, renamed, date)
    _move_prior_closes(rows, {places[old]: places[new] for old, new in moves.items()}, clock.day_number(date))
    return rows


def marks_of(action: Action) -> int:
    """The bits of the flaws that an action's doubts name."""
    return sum({flaws.FLAWS[doubt.name].bit for doubt in action.doubts if doubt.name in flaws.FLAWS})


def _moves(
    before: Mapping[bytes, Action], after: Mapping[bytes, Action], date: dt.date, findings: Findings
) -> dict[bytes, bytes]:
    """For each security that is now under the wrong symbol, that symbol and the right one."""
    was, is_now = ({one.old_symbol: one.symbol for one in all.values() if one.old_symbol} for all in (before, after))
    taken, moves = set(was.values()), {}
    for first in was | is_now:
        old, new = was.get(first, first), is_now.get(first, first)
        if first in taken and first not in was:
            text = (
                f"{first.decode()}'s new symbol came after another security had taken the old one: "
                f"give {new.decode()}'s reference data with add_security"
            )
            findings.add(flaws.LATE_ACTION, text, after[new].place, date=date, symbols=[new.decode()])
        elif old != new:
            moves[old] = new
    return moves


def _move_listings(
    rows: NDArray[Any], places: Mapping[bytes, int], moves: Mapping[bytes, bytes], renamed: list[int], date: dt.date
) -> None:
    """`renamed` are the rows that an earlier rename of today has moved, which are free to move again."""
    yesterday = date - dt.timedelta(1)
    table = rows.copy()
    table["date"] = table["listed_on"]
    table["date"][renamed] = np.minimum(table["date"][renamed], clock.day_number(yesterday))
    table = table[table["known"]]
    if not moves or not len(table):
        return
    listed_today = set(table["symbol"][table["date"] == clock.day_number(date)].tolist())
    renames = [Action(date, new, old_symbol=old) for old, new in moves.items()]
    for moved in SecurityHistory(table, renames).on(date, yesterday, first=True):
        symbol = moved["symbol"].item()
        if symbol in moves or symbol in moves.values():
            for name in (*_OF_A_LISTING, *_OF_A_FIRST_DAY):
                rows[name][places[symbol]] = moved[name]
            if symbol not in listed_today:  # It was known before today, so a further rename may move it again.
                rows["listed_on"][places[symbol]] = min(moved["listed_on"], clock.day_number(yesterday))


def _move_prior_closes(rows: NDArray[Any], moves: Mapping[int, int], today: int) -> None:
    """A prior close that is dated today is already under today's symbol, so it neither moves nor gives way."""
    was = rows.copy()
    is_todays = was["date"] == today
    has_any = was["of_prior"] | (was["prior_close"] > 0) | was["short_sale_restricted"]
    moves = {old: new for old, new in moves.items() if has_any[old] and not is_todays[old]}
    for name in _OF_THE_PRIOR_DAY:
        rows[name][list(moves)] = 0
    rows["flaws"][list(moves)] &= ~_PRIOR_MARKS
    for old, new in moves.items():
        for name in () if is_todays[new] else OF_A_PRIOR_CLOSE:
            rows[name][new] = was[name][old]
        rows["short_sale_restricted"][new] = was["short_sale_restricted"][old] or (
            is_todays[new] and was["short_sale_restricted"][new]
        )
        rows["flaws"][new] |= was["flaws"][old] & _PRIOR_MARKS
