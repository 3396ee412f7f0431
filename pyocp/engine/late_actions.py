"""Corporate actions that an engine is given after their day has begun."""

import datetime as dt
from collections.abc import Container, Mapping

from pyocp.engine.day import Day
from pyocp.engine.outlook import Outlook
from pyocp.errors import without_reading_options
from pyocp.market import flaws
from pyocp.market.actions import Action, Actions
from pyocp.market.findings import Findings
from pyocp.market.spelling import respelt
from pyocp.readers.dispatch import checked_options
from pyocp.readers.reference.actions import read_actions


@without_reading_options()
def add_actions(day: Day, actions: object) -> None:
    """Whatever raises, a fatal warning too, does so before anything is changed."""
    date, options = day.session.date, checked_options(day.session.date)
    given, findings = read_actions(actions, options), options.findings
    with day.lock:
        day.reference()
        outlook, directory = day.outlook, day.directory
        previous = outlook.calendar.previous_trading_day(date)
        revised = revise(outlook, given, date)
        note_too_late(outlook, revised, began(outlook, date), date, directory.held(), findings)
        revision = directory.revision(revised.since(previous, date), findings)
        findings.warn()
        directory.revise(revision)
        day.outlook = outlook._replace(actions=revised)
        day.note(findings)


def began(outlook: Outlook, date: dt.date) -> dt.date:
    """The last day whose actions the first engine's prior closes allow for. `date` is the outlook's own day."""
    return outlook.began or outlook.calendar.previous_trading_day(date)


def revise(outlook: Outlook, given: Actions, date: dt.date) -> Actions:
    """An engine's actions with those that it is given, less the ones that can no longer matter."""
    start = began(outlook, date)
    return outlook.actions.revised_by(Actions(one for one in given if one.date > start or one.old_symbol))


def note_too_late(
    outlook: Outlook, revised: Actions, start: dt.date, today: dt.date, held: Container[bytes], findings: Findings
) -> None:
    """Finds what has changed in the actions of the days after `start` and before `today`, which are past mending.

    `held` has the symbols of the securities that matter, and the findings are of `today`.
    """
    calendar, known = outlook.calendar, outlook.actions
    if revised is known:
        return
    until = calendar.previous_trading_day(today)
    seen = set(map(_terms, known.between(start, until)))
    dates = {action.date for action in revised.between(start, until) if _terms(action) not in seen}
    for date in sorted({date if calendar.is_trading_day(date) else calendar.next_trading_day(date) for date in dates}):
        before, after = (one.since(calendar.previous_trading_day(date), date) for one in (known, revised))
        for action in _changed(before, after, date):
            symbols = {action.symbol, action.old_symbol} - {b""}
            for rename in revised.renames(today, after=date):
                symbols |= {rename.symbol} if rename.old_symbol in symbols else set()
            if any(respelt(symbol, held) in held for symbol in symbols):
                text = (
                    f"{action.symbol.decode()}'s action of {date} came too late to be applied: "
                    "give it to that day's engine with add_actions, and roll that again"
                )
                findings.add(flaws.LATE_ACTION, text, action.place, date=today, symbols=map(bytes.decode, symbols))


def _terms(action: Action) -> tuple[object, ...]:
    names = {doubt.name for doubt in action.doubts}
    return action.date, action.symbol, action.split, action.dividend, action.old_symbol, action.payment, *sorted(names)


def _changed(before: Mapping[bytes, Action], after: Mapping[bytes, Action], date: dt.date) -> list[Action]:
    def effect(action: Action | None, symbol: bytes) -> tuple[object, ...]:
        return _terms((action or Action(date, symbol))._replace(date=date, payment=""))

    return [
        action
        for symbol, action in {**before, **after}.items()
        if effect(before.get(symbol), symbol) != effect(after.get(symbol), symbol)
    ]
