"""An explanation as text."""

import datetime as dt
import textwrap
from collections.abc import Iterator
from decimal import Decimal

from pyocp.explain.findings import Findings
from pyocp.explain.quotes import Quotes, amount_of, blend, shown
from pyocp.results.text_table import aligned_prices, lay_out

_QUOTES_AT_EACH_END = 10


def _clock(time: dt.datetime) -> str:
    return f"{time:%H:%M:%S.%f}".rstrip("0").rstrip(".")


def _indented(columns: dict[str, list[str]]) -> list[str]:
    return [f"  {line}" for line in lay_out(columns)]


def _status(why: Findings) -> str:
    close = why.close
    if close.status == "provisional":
        return "It is provisional, since something is still awaited."
    if close.status == "doubtful":
        return "It is doubtful, since the input lacks something or contradicts itself."
    if close.method == "alternate_close":
        return "It is final, since the alternate exchange has closed."
    if why.alternate is None and (close.published or close.method == "closing_auction"):
        return f"It is final, since {close.listing} has closed it."
    return "It is final, since the time for an auction or a late report has passed."


def _period(period: str | None) -> list[str]:
    return textwrap.wrap(f"This is {period}", 118, initial_indent="  ", subsequent_indent="  ") if period else []


def _sections(why: Findings) -> Iterator[list[str]]:
    close, steps, moves = why.close, why.steps, why.moves
    yield [
        f"{close.symbol} on {close.date}: {f'{close.price} by {close.method}' if close.price else 'no price'}",
        f"Listed on {close.listing or 'an unknown market'}"
        + (f", as of {_clock(close.as_of)} ET." if close.as_of else "."),
        *(why.alternate or "").replace(". ", ".\n").splitlines(),
        _status(why),
        *(f"Note: {note}." for note in close.notes),
    ]
    if steps:
        # The published close comes last, and is consulted whatever came before.
        first = next((row for row, step in enumerate(steps) if step.price or step.method == "none"), 0)
        outcomes = ["no"] * first + ["overruled", *["not reached"] * (len(steps) - first - 1)]
        outcomes[-1] = "no" if steps[-1].method == "published" else outcomes[-1]
        columns = {
            "Step": [step.method for step in steps],
            "Price": aligned_prices([step.price for step in steps]),
            "Applies": ["YES" if step.applied else outcome for step, outcome in zip(steps, outcomes, strict=True)],
            "Rule": [step.rule for step in steps],
            "Why": [step.reason for step in steps],
        }
        yield ["Hierarchy", *_indented(columns), *_period(why.period)]
    if why.quotes:
        yield list(_quotes(why.quotes))
    yield [f"VWAP sums: price x size = {why.notional:f}, size = {why.volume:f}"]
    if why.left_out:
        columns = {
            "Window": [f"{window:>6,}" for window, _ in why.left_out.values()],
            "All day": [f"{day:>7,}" for _, day in why.left_out.values()],
            "Reason": list(why.left_out),
        }
        yield ["Trades left out", *_indented(columns)]
    columns = {
        "Time": [_clock(move.time) for move in moves],
        "Before": aligned_prices([move.before for move in moves]),
        "After": aligned_prices([move.after for move in moves]),
        "Cause": [move.cause for move in moves],
    }
    yield [
        *(["What moved it", *_indented(columns)] if moves else ["No bust, correction or late report moved it."]),
        *([f"It has not changed since {_clock(why.final_since)}."] if why.final_since and close.price else []),
    ]
    if lines := list(_short_sale(why)):
        yield lines


def _quotes(quotes: Quotes) -> Iterator[str]:
    rows, hidden = quotes.midpoints, len(quotes.midpoints) - 2 * _QUOTES_AT_EACH_END
    if hidden > 1:
        rows = rows[:_QUOTES_AT_EACH_END] + rows[-_QUOTES_AT_EACH_END:]
    lines = _indented(
        {
            "From": [_clock(one.time) for one in rows],
            "Bid": aligned_prices([one.bid for one in rows]),
            "Offer": aligned_prices([one.ask for one in rows]),
            "Midpoint": aligned_prices([one.midpoint for one in rows]),
            f"{quotes.unit.capitalize()}s": aligned_prices([one.weight for one in rows]),
            "Left out": [one.left_out or "" for one in rows],
        }
    )
    if hidden > 1:
        lines.insert(1 + _QUOTES_AT_EACH_END, f"  ... {hidden:,} more")
    yield f"The NBBO from {_clock(rows[0].time)} to {_clock(quotes.end)}"
    yield from lines
    for reason, weight in quotes.left_out.items():
        yield f"Left out: {amount_of(weight, quotes.unit)}, {reason}."
    if quotes.mean is not None:
        weight = sum((one.weight for one in quotes.midpoints if not one.left_out), Decimal())
        yield f"The mean midpoint over {amount_of(weight, quotes.unit)} is {shown(quotes.mean)}.".replace("....", "...")
    if total := blend(quotes):
        yield f"The blend with the last sale is {total}.".replace("....", "...")


def _short_sale(why: Findings) -> Iterator[str]:
    status = why.short_sale
    if status.trade and status.triggered_at:
        yield (
            f"The short sale test was triggered at {_clock(status.triggered_at)}, by {status.trade.size} at "
            f"{status.trade.price} on {status.trade.exchange}: today's trigger price is {status.trigger_price}."
        )
    if status.restricted:
        yield f"Short sales are restricted through {status.until}."
    if trigger := why.close.short_sale_trigger:
        yield f"On the next trading day, a trade at or below {trigger} triggers the short sale test."


def as_text(why: Findings) -> str:
    return "\n\n".join(map("\n".join, _sections(why)))
