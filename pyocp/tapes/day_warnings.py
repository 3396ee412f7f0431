"""Warns of what a day's run set aside or could not settle."""

import numpy as np

from pyocp.errors import counted, some, warn
from pyocp.market import clock
from pyocp.market.exchanges import NASDAQ, exchange_name, market_letter
from pyocp.rules.day_closes import DayCloses
from pyocp.rules.determine import determine
from pyocp.rules.evidence import Evidence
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

    securities = day.securities()
    wanted = request.symbols
    if wanted is not None:
        present = set(securities["symbol"].astype(str).tolist())
        report([symbol for symbol in wanted if symbol not in present], "no ticks and no reference data for")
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
    report(
        closes.symbol[evidence.facts["disputed"]].astype(str).tolist(),
        "the SIP restated a different last sale in",
    )
    unknown = closes.symbol[closes.listing == ""].astype(str).tolist()
    report(
        unknown,
        f"no price for {counted(len(unknown), 'security', 'securities')} of unknown listing market "
        "(give --securities or --listing)",
    )
    at_odds = (evidence.facts["tapes"] & 4 > 0) & (evidence.facts["listing"] != ord(NASDAQ))
    report(closes.symbol[at_odds].astype(str).tolist(), "on tape C, but not Nasdaq-listed by the reference data")
    if request.impaired_symbols and request.is_impaired_on(loader.date):
        impaired = [market_letter(exchange) for exchange in request.impaired]
        listed = {symbol.decode() for symbol, listing, *_ in securities.tolist() if chr(listing) in impaired}
        names = " or ".join(map(exchange_name, impaired))
        report(
            [s for s in request.impaired_symbols if s not in listed], f"named as impaired, but not listed on {names}"
        )
    _check_tape(loader, request, evidence, closes)
    return evidence, closes


def _check_tape(loader: DayLoader, request: Request, evidence: Evidence, closes: DayCloses) -> None:
    """Signs that the input is not the whole consolidated tape, or not on its clock."""
    date, close, facts = loader.date, evidence.session.close, evidence.facts
    latest, sole_exchange = loader.day.book.tape()
    if sole_exchange is not None and loader.focus is None:
        warn(f"{date}: every trade is from one venue, {exchange_name(sole_exchange)}, so this is no consolidated tape")
    if latest < min(close, loader.as_of or close):
        ends = f"ends at {clock.to_datetime(latest):%H:%M:%S}, before the close" if latest else "has no ticks"
        warn(f"{date}: the tape {ends}, so its closes are not final")
    elif not closes.provisional:
        impaired = [exchange_name(market_letter(name)) for name in request.impaired if request.is_impaired_on(date)]
        silent = (facts["last_sale"] > 0) & (
            facts["listing_last_sale"] + facts["auction_price"] + facts["published"] == 0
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
