"""Warns of what a day's run set aside or could not settle."""

import numpy as np

from pyocp.errors import counted, some, warn
from pyocp.market import clock
from pyocp.market.exchanges import exchange_name, market_letter
from pyocp.market.spelling import all_respelt, other_spellings
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.determine import determine
from pyocp.rules.evidence import Evidence
from pyocp.rules.reasons import AWAITING_TAPE, REASONS, bit
from pyocp.tapes.day_loader import DayLoader
from pyocp.tapes.request import Request

_COUNTS = (
    ("duplicates", "tick", "repeated another, and counted once"),
    ("unmatched_busts", "bust", "matched no trade"),
    ("unmatched_corrections", "correction", "matched no trade"),
    ("unknown_conditions", "tick", "had an unknown sale condition, and could not set a price"),
    ("zero_prices", "tick", "had a price of zero, and could not set a price"),
)


def checked_closes(loader: DayLoader, request: Request, lows: bool | None) -> tuple[Evidence, DayCloses]:
    day = loader.day

    def report(symbols: list[str], what: str) -> None:
        if symbols:
            warn(f"{loader.date}: {what}: {some(symbols)}")

    wanted = request.followed
    if wanted is not None:
        present = set(day.securities()["symbol"].astype(str).tolist())
        absent = [one for one in all_respelt(request.symbols or (), map(str.encode, present)) if one not in present]
        fits = {one: sorted(present.intersection(map(bytes.decode, other_spellings(one.encode())))) for one in absent}
        report([one for one in absent if not fits[one]], "no ticks and no reference data for")
        report([f"{one} ({' and '.join(fits[one])})" for one in absent if fits[one]], "more than one security fits")
        wanted = [symbol for symbol in wanted if symbol in present]
    evidence = day.evidence(wanted, loader.as_of, lows=lows)
    closes = determine(evidence)

    stats = day.book.stats()
    for name, noun, what in _COUNTS:
        if stats[name]:
            warn(f"{loader.date}: {counted(stats[name], noun)} {what}")
    if gaps := day.gaps():
        missing = counted(sum(gap.last - gap.first + 1 for gap in gaps), "message")
        report(
            [f"{gap.feed} line {gap.line}, {gap.first} to {gap.last}" for gap in gaps], f"the capture lacks {missing}"
        )
    if count := day.book.packet_stats()["after_end_of_day"]:
        warn(f"{loader.date}: set aside {counted(count, 'message')} that came after an end of day")
    unknown = closes.symbol[closes.listing == ""].astype(str).tolist()
    report(
        unknown,
        f"no price for {counted(len(unknown), 'security', 'securities')} of unknown listing market "
        "(give --securities or --listing)",
    )
    if (
        request.securities is not None
        and (request.securities["date"] > clock.day_number(loader.date)).all()
        and len(request.securities)
    ):
        warn(f"{loader.date}: every row of --securities has a later date, so none holds")
    day.warn_of_unlisted(day.impairments)
    _check_tape(loader, request, evidence, closes)
    return evidence, closes


def warn_of_reasons(closes: DayCloses) -> None:
    """One line for each reason, however many securities it holds of."""
    for reason in REASONS:
        if reason.warning and (symbols := closes.symbol[closes.reasons & bit(reason) > 0].astype(str).tolist()):
            warn(f"{closes.date}: {reason.warning}: {some(symbols)}")


def _check_tape(loader: DayLoader, request: Request, evidence: Evidence, closes: DayCloses) -> None:
    """Signs that the input is not the whole consolidated tape, or not on its clock."""
    date, close, facts = loader.date, evidence.session.close, evidence.facts
    latest, sole_exchange = loader.day.book.tape()
    if sole_exchange is not None and loader.focus is None:
        warn(f"{date}: every trade is from one venue, {exchange_name(sole_exchange)}, so this is no consolidated tape")
    awaited = closes.symbol[closes.reasons & bit(AWAITING_TAPE) > 0].astype(str).tolist()
    if awaited and evidence.ran_until < loader.day.until(loader.as_of):
        due = "the close" if evidence.ran_until < close else "the last auction or late report is due"
        ends = f"ends at {clock.to_datetime(evidence.ran_until):%H:%M:%S}, before {due}" if latest else "has no ticks"
        advice = "if it is the whole day, give --complete"
        warn(f"{date}: the tape {ends}, so its closes are not final for {some(awaited)}: {advice}")
    if latest >= close and not closes.before_close:
        impaired = [exchange_name(market_letter(name)) for name in request.impaired if request.is_impaired_on(date)]
        silent = (facts["last_sale"] > 0) & (
            facts["listing_last_sale"] + facts["listing_odd_lot"] + facts["auction_price"] + facts["published"] == 0
        )
        rows = [row for row in np.flatnonzero(silent) if closes.listing[row] not in ("", *impaired)]
        if rows:
            warn(
                f"{date}: no eligible trade or close from the listing market, which is missing from the input or "
                f"wrongly given, in {counted(len(rows), 'security', 'securities')}: "
                f"{some(closes.symbol[rows].astype(str).tolist())}"
            )
    printed = np.sort(facts["auction_time"][facts["auction_time"] > 0])
    if len(printed) and abs((usual := int(printed[len(printed) // 2])) - close) > clock.HOUR * 3 // 4:
        warn(
            f"{date}: closing prints are at {clock.to_datetime(usual):%H:%M} Eastern: if times are in another zone, "
            f"give --timezone"
        )
