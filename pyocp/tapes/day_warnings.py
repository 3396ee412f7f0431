"""Works out a day's closes, and warns of what they and the day's counts show."""

import numpy as np

from pyocp.errors import counted, some
from pyocp.market import clock, flaws
from pyocp.market.findings import Findings, notice, warn_of_rows
from pyocp.market.spelling import all_respelt, other_spellings
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.determine import determine
from pyocp.rules.doubts import AWAITING_TAPE
from pyocp.rules.evidence import Evidence
from pyocp.rules.reasons import REASONS
from pyocp.tapes.day_loader import DayLoader
from pyocp.tapes.request import Request


def checked_closes(loader: DayLoader, request: Request, lows: bool | None) -> tuple[Evidence, DayCloses]:
    day, date, findings = loader.day, loader.date, Findings(complete=request.complete)
    securities = request.securities
    if securities is not None and len(securities) and (securities["date"] > clock.day_number(date)).all():
        findings.add(flaws.LATER_SECURITIES, "every row of --securities has a later date, so none holds", date)
    if gaps := day.gaps():
        missing = counted(sum(gap.last - gap.first + 1 for gap in gaps), "message")
        places = some([f"{gap.feed} line {gap.line}, {gap.first} to {gap.last}" for gap in gaps])
        findings.add(flaws.LINE_GAP, f"the capture lacks {missing}: {places}", date)
    day.note(findings)

    evidence = day.evidence(_present(loader, request), loader.as_of, lows=lows)
    closes = determine(evidence)

    stats = day.book.stats()
    if count := stats["duplicates"]:
        notice(flaws.DUPLICATES, f"{date}: {counted(count, 'tick')} repeated another, and counted once")
    if stats["zero_prices"] and request.symbols is None and not evidence.facts["zero_prices"].any():
        count = stats["zero_prices"]
        notice(
            flaws.HARMLESS_ZERO_PRICE,
            f"{date}: {counted(count, 'tick')} had a price of zero, and could not set a price",
        )
    if count := day.book.packet_stats()["after_end_of_day"]:
        notice(flaws.AFTER_END_OF_DAY, f"{date}: set aside {counted(count, 'message')} that came after an end of day")
    day.warn_of_unlisted(ranges=True)
    findings.extend(day.surveyed())
    findings.warn()
    _warn_of_short_tape(loader, evidence, closes)
    return evidence, closes


def _present(loader: DayLoader, request: Request) -> list[str] | None:
    """The symbols to follow that the day has, or None for all. It warns of those that were asked for in vain."""
    if request.followed is None:
        return None
    present = set(loader.day.securities()["symbol"].astype(str).tolist())
    absent = [one for one in all_respelt(request.symbols or (), map(str.encode, present)) if one not in present]
    fits = {one: sorted(present.intersection(map(bytes.decode, other_spellings(one.encode())))) for one in absent}
    if unknown := [one for one in absent if not fits[one]]:
        notice(flaws.ABSENT_SYMBOL, f"{loader.date}: no ticks and no reference data for: {some(unknown)}")
    if unclear := [f"{one} ({' and '.join(fits[one])})" for one in absent if fits[one]]:
        notice(flaws.ABSENT_SYMBOL, f"{loader.date}: more than one security fits: {some(unclear)}")
    return [symbol for symbol in request.followed if symbol in present]


def warn_of_reasons(closes: DayCloses, evidence: Evidence) -> None:
    """One line for each reason that has a warning, however many securities it holds of."""
    present = closes.all_reasons()
    for reason in REASONS:
        if not (reason.warning and reason.name in present):
            continue
        rows, first = closes.having(reason.name), reason.holds.name
        count = evidence.facts[first][rows].sum() if first in (evidence.facts.dtype.names or ()) else rows.sum()
        text = reason.warning.format(count=counted(int(count), *reason.counts))
        warn_of_rows(reason.name, f"{closes.date}: {text}: {some(closes.symbol[rows].astype(str).tolist())}")


def _warn_of_short_tape(loader: DayLoader, evidence: Evidence, closes: DayCloses) -> None:
    if AWAITING_TAPE.name not in closes.all_reasons():
        return
    rows = closes.having(AWAITING_TAPE.name)
    until = int(np.max(evidence.facts["own_tape_until"][rows]))
    if until >= loader.day.until(loader.as_of):
        return
    due = "the close" if until < evidence.session.close else "the last auction or late report is due"
    ends = f"ends at {clock.to_datetime(until):%H:%M:%S}, before {due}" if until else "has no ticks"
    symbols = some(closes.symbol[rows].astype(str).tolist())
    warn_of_rows(
        AWAITING_TAPE.name,
        f"{loader.date}: the tape {ends}, so its closes are not final for {symbols}: "
        "if it is the whole day, give --complete",
    )
