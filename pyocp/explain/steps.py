"""Each step of a security's hierarchy, and why it applied or not."""

from decimal import Decimal
from typing import NamedTuple

from pyocp import pickles
from pyocp.errors import counted
from pyocp.explain.quotes import Quotes, step_reason
from pyocp.explain.trades import Trades, time_of_day
from pyocp.market.exchanges import ARCA, NASDAQ, exchange_name
from pyocp.market.prices import format_millionths, to_price
from pyocp.results.close import Close
from pyocp.rules import from_quotes
from pyocp.rules.determine import Procedure
from pyocp.rules.evidence import ORDINARY, Evidence
from pyocp.rules.impairments import choose_alternate, has_alternate
from pyocp.rules.inputs import Inputs
from pyocp.rules.situation import Situation


@pickles.by_name
class Step(NamedTuple):
    method: str
    rule: str
    price: Decimal | None
    """The price that the step gives, even if an earlier step set the close."""
    applied: bool
    reason: str


def explain_steps(close: Close, way: Procedure, s: Inputs, trades: Trades, quotes: Quotes | None) -> tuple[Step, ...]:
    """Explains each step of one security's hierarchy. `way` must already have been applied to `s`."""
    if close.listing is None:
        return ()
    steps: list[Step] = []
    for step in way.steps:
        price = to_price(step.price(s))
        reached = not any(earlier.price for earlier in steps)
        if step.method == "none" and not reached:
            break
        if step.method not in from_quotes.METHODS:
            reason = _reason(step.method, price is not None, way.situation, s, trades)
        elif s.from_quotes:
            reason = step_reason(step.method, quotes, s)
        else:
            continue
        steps.append(Step(step.method, step.rule, price, step.method == close.method, reason))
    if close.published is not None:
        reason = "it agrees" if close.published == close.computed else "it differs"
        reason += ", and never sets an impaired close" if way.situation.impairment else ", and it has the last word"
        steps.append(
            Step("published", f"published by {close.listing}", close.published, close.method == "published", reason)
        )
    return tuple(steps)


def _auction(exchange: str, has_price: bool, size: int, round_lot: int) -> str:
    name, shares = exchange_name(exchange), f"{format_millionths(size, 0)} shares"
    if not size and not has_price:
        return f"{name} has no closing print"
    if exchange == NASDAQ:
        return f"{name} crossed {shares}, and any size counts"
    lot = f"a round lot of {format_millionths(round_lot, 0)}"
    return f"{name} printed {shares}, {'at least' if has_price else 'less than'} {lot}"


def _reason(method: str, has_price: bool, situation: Situation, s: Inputs, trades: Trades) -> str:
    listing, alternate = situation.listing, situation.alternate
    if method == "closing_auction" and listing == NASDAQ and s.by_quotes and s.auction_price:
        return f"Nasdaq crossed {format_millionths(s.auction_size, 0)} shares, and a product needs a round lot"
    if method == "closing_auction":
        return _auction(listing, has_price, s.auction_size, s.round_lot)
    if method == "alternate_close":
        if alternate is None:
            return "no alternate exchange is available"
        if s.alternate_close:
            return "given in the reference data"
        if s.alternate_published:
            return f"{exchange_name(alternate)} published it"
        return _auction(alternate, has_price, s.alternate_auction_size, s.round_lot) + ", and published no close"
    if method == "vwap":
        return f"{counted(int(trades.in_vwap.sum()), 'eligible trade')} from {time_of_day(trades.session.window)}"
    if method == "listing_last_sale":
        own, found = trades.all["exchange"] == listing.encode(), trades.all
        if s.by_quotes:
            return "it is no step for a product that is priced from quotes"
        if situation.rules.nasdaq_odd_lot_last_sale and (odd_lot := s.listing_odd_lot):
            regular = (found["time"] < trades.session.cutoff) & ~trades.busted
            return trades.last(own & regular & (found["letter"] == b"I") & (found["price"] == odd_lot)) + ", an odd lot"
        return trades.last(own & trades.eligible) or f"{exchange_name(listing)} reported no eligible trade"
    if method == "last_sale":
        return trades.last(trades.eligible) or "there is no eligible trade"
    if method == "none":
        return "no step gives a price"
    if method == "prior_close" and s.unadjusted_close not in (0, s.prior_close):
        return f"given as {format_millionths(s.unadjusted_close)}, before a split or dividend"
    return "given" if has_price else "not given"


def alternate_reason(evidence: Evidence, number: int) -> str | None:
    if number == ORDINARY:
        return None
    impairment = evidence.in_force[number]
    chosen, cutoff = choose_alternate(impairment, evidence.in_force), time_of_day(evidence.session.alternate_cutoff)
    when = f"{exchange_name(impairment.exchange)} was found impaired at {time_of_day(impairment.time)}"
    if not has_alternate(impairment.exchange, evidence.session):
        return f"{when}, and the rule of that date has no alternate exchange."
    if not impairment.early:
        return f"{when}, after the cut-off of {cutoff}, so there is no alternate exchange."
    when += f", by the cut-off of {cutoff}."
    if impairment.alternate is not None:
        return f"{when} {exchange_name(impairment.alternate)} was named as the alternate" + (
            "." if chosen else ", but is impaired too."
        )
    if chosen == ARCA:
        return f"{when} No alternate was named, so it is NYSE Arca, the first choice."
    if chosen == NASDAQ:
        return f"{when} No alternate was named and NYSE Arca is impaired, so it is Nasdaq."
    return f"{when} No alternate was named, and both NYSE Arca and Nasdaq are impaired."
