"""Starts the next trading day from the one before, as a run over both days' files would."""

import datetime as dt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.engine.day import Day
from pyocp.engine.directory import securities as rows_of
from pyocp.engine.outlook import Outlook
from pyocp.engine.rehearsal import real_closes
from pyocp.errors import some, without_reading_options
from pyocp.market import flaws
from pyocp.market.actions import Action
from pyocp.market.findings import notice
from pyocp.market.securities import OF_ONE_DAY, PROVISIONAL
from pyocp.market.spelling import respelt
from pyocp.readers.dispatch import checked_options
from pyocp.readers.reference.actions import read_actions
from pyocp.readers.reference.securities import read_securities
from pyocp.rules.corporate_actions import securities_on
from pyocp.rules.determine import determine
from pyocp.rules.session import Session

_LASTING = ("known", "etp", "test", "round_lot")


@without_reading_options()
def next_day(old: Day, securities: object, actions: object) -> Day:
    """What the SIP said of a security is not carried: it would outrank what the SIP says tomorrow."""
    calendar, due, dated, found, _ = old.outlook
    date = min([old.session.next_date, *(session for session in calendar.sessions if session > old.session.date)])
    options = checked_options(date)
    due = due.revised_by(read_actions(actions, options))
    given = dated[:0] if securities is None else read_securities(securities, options)
    with old.lock:
        prior = real_closes(old) if old.session.is_rehearsal else determine(old.evidence(None, None)).as_prior()
        listing, lasting, priced = _reference_data(old)

    day = Day(Session.of(date, calendar, old.rules), old.rules, old.dedupe, listing)
    day.takes_quotes = old.takes_quotes
    priced_on = calendar.previous_trading_day(date) if old.session.is_rehearsal else old.session.date
    day.directory.take_actions(due.since(priced_on, date))
    day.add_securities(lasting[~lasting["known"]])
    renames = [action for action in due.renames(date) if action.date > old.session.date]
    day.add_securities(securities_on(date, np.concatenate([dated, lasting[lasting["known"]]]), renames, first=False))
    given = _without_stale(date, given, prior, due.renames(date))
    day.add_securities(securities_on(date, given, due.renames(date), first=True))
    day.outlook = Outlook(calendar, due, np.concatenate([given, dated])).after(date)
    day.add_prior(prior)

    if symbols := prior["symbol"][prior["prior_status"] == PROVISIONAL].astype(str).tolist():
        text = f"these prior closes are provisional: {some(symbols)}"
        options.findings.add(flaws.PRIOR_PROVISIONAL, text, date, symbols=symbols)
    options.findings.warn()
    day.note([*found, *options.findings])
    if lost := not old.session.is_rehearsal and np.setdiff1d(priced, prior["symbol"]).astype(str).tolist():
        notice(
            flaws.NO_ROW_TO_CARRY,
            f"{old.session.date}: no ticks, so no close to carry on, for {some(lost)}: add them to the securities",
        )
    return day


def _without_stale(date: dt.date, rows: NDArray[Any], prior: NDArray[Any], renames: list[Action]) -> NDArray[Any]:
    """A table may be given day after day, so its undated prices and restrictions hold only for new securities."""
    carried = dict(zip(prior["symbol"].tolist(), prior[list(OF_ONE_DAY)].tolist(), strict=True))
    for action in reversed(renames):
        if known := carried.get(action.symbol) or carried.get(action.old_symbol):
            carried.setdefault(action.symbol, known)
            carried.setdefault(action.old_symbol, known)
    others = carried.keys() - set(rows["symbol"].tolist())
    for symbol in rows["symbol"].tolist():
        if symbol not in carried and (spelt := respelt(symbol, others)) in others:
            carried[symbol] = carried[spelt]
    stale = np.isin(rows["symbol"], list(carried)) & (rows["date"] == 0)
    if differing := [
        symbol.decode()
        for symbol, values in zip(rows["symbol"][stale].tolist(), rows[list(OF_ONE_DAY)][stale].tolist(), strict=True)
        if any(value and value != known for value, known in zip(values, carried[symbol], strict=True))
    ]:
        notice(
            flaws.UNUSED_REFERENCE,
            f"{date}: set aside the undated prices or restrictions of {some(differing)}: give their rows a date",
        )
    for name in OF_ONE_DAY:
        rows[name][stale] = 0
    return rows


def _reference_data(day: Day) -> tuple[str | None, NDArray[Any], NDArray[Any]]:
    """The default listing, what was given that holds beyond the day, and the symbols that have prior closes."""
    reference, given = day.reference(), day.directory.given()
    listing, listings = day.book.listings_given()
    symbols = day.book.describe(np.arange(len(reference), dtype=np.uint32))["symbol"]
    rows = rows_of(symbols, listing=listings[: len(symbols)], **{name: given[name] for name in _LASTING})
    rows["listing"][day.directory.lent()] = b""  # tomorrow's tape is matched afresh
    return listing, rows[rows["known"] | (rows["listing"] != b"")], symbols[reference["prior_close"] > 0]
