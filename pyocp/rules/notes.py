"""Every note that leaves a close's status as it is."""

import dataclasses
from collections.abc import Callable

from pyocp.market.calendar import TEST_SESSION
from pyocp.market.exchanges import AMERICAN, ARCA, BZX, NASDAQ, NYSE
from pyocp.rules import short_sale
from pyocp.rules.columns import no
from pyocp.rules.corporate_actions import FAR_ABOVE_PERCENT, FAR_BELOW_PERCENT, far_from, is_adjusted
from pyocp.rules.doubts import has_formula
from pyocp.rules.inputs import NAMES, Inputs
from pyocp.rules.reason import ALWAYS, Reason, When, is_impaired, is_ordinary
from pyocp.rules.settings import Rules
from pyocp.rules.situation import Situation

SETTING = "setting_"  # A changed setting's reason is named by this and the setting's own name.


def shown(setting: object) -> str:
    return f"({', '.join(map(str, setting))})" if isinstance(setting, tuple) else str(setting)


def _setting(name: str, holds: When, among: Callable[[Situation], object]) -> Reason:
    """A note on the closes that a setting could bear on, if that setting is not at its default."""
    default = next(field.default for field in dataclasses.fields(Rules) if field.name == name)
    return Reason(
        SETTING + name,
        f"the setting {name} is {{rules[{name}]}}, and not {shown(default)}",
        holds,
        among=lambda situation: getattr(situation.rules, name) != default and among(situation),
    )


def _quote_setting(name: str, listings: str) -> Reason:
    return _setting(
        name, When(NAMES.by_quotes), lambda situation: is_ordinary(situation) and situation.listing in listings
    )


def _moved_far(s: Inputs) -> bool:
    """Its low, high or close is far from a prior close that was not given on today's terms."""
    far = far_from(s.low, s.prior_close) | far_from(s.high, s.prior_close) | far_from(s.price, s.prior_close)
    return far & no(s.prior_is_todays)


def _listing_is_silent(s: Inputs) -> bool:
    own = s.listing_last_sale | s.listing_odd_lot | s.auction_price | s.published
    return (s.last_sale > 0) & no(own) & s.wait_is_over


def _sales_differ(s: Inputs) -> bool:
    return (s.last_sale > 0) & (s.last_sale != s.price) & no(s.before_close)


def _period_has(note: str) -> Callable[[Situation], bool]:
    return lambda situation: bool(situation.listing) and situation.period.note == note


def _has_vwap(situation: Situation) -> bool:
    return is_impaired(situation) and "vwap" in situation.period.steps


def _needs_a_round_lot(situation: Situation) -> bool:
    return is_ordinary(situation) and situation.listing != NASDAQ


_QUOTE_SETTINGS = {
    ARCA: ("arca_blend_edges", "arca_blend_weights"),
    NASDAQ: ("nasdaq_first_sample", "nasdaq_last_sample", "nasdaq_sample_interval", "nasdaq_max_spread"),
    BZX: ("bzx_max_spread", "bzx_quote_window", "bzx_last_sale_window"),
    ARCA + NASDAQ + BZX: ("quote_decimals", "quote_rounding"),
}
# The contingency goes on to the VWAP unless the alternate exchange's close set the price.
_REACHES_VWAP = When(NAMES.always, lambda s: no(s.by_alternate))

NOTES = (
    # An ordinary day
    Reason(
        "odd_lot_auction",
        "the closing auction was below a round lot",
        When(NAMES.auction_price, lambda s: (s.auction_size < s.round_lot) & s.round_lot_known),
        among=_needs_a_round_lot,
    ),
    Reason(
        "small_auction",
        "the closing auction was below an assumed round lot of 100",
        When(NAMES.auction_price, lambda s: (s.auction_size < s.round_lot) & no(s.round_lot_known)),
        among=_needs_a_round_lot,
    ),
    Reason(
        "listing_silent",
        "it has eligible trades, but none from Nasdaq",
        When(NAMES.calculated, lambda s: _listing_is_silent(s) & no(s.from_quotes)),
        among=lambda situation: is_ordinary(situation) and situation.listing == NASDAQ,
    ),
    Reason(
        "own_last_sale_unconfirmed",
        "whether {listing} still takes its own last sale is unconfirmed, and the consolidated one is {last_sale}",
        When(NAMES.calculated, _sales_differ),
        among=_period_has("own_last_sale_unconfirmed"),
    ),
    Reason(
        "unconfirmed_formula",
        "some figures of {listing}'s formula for quotes are unconfirmed",
        When(NAMES.by_quotes),
        among=has_formula,
    ),
    Reason(
        "no_midpoint",
        "no quote in the window has a midpoint that counts",
        When(NAMES.by_quotes, lambda s: no(s.midpoint)),
        among=has_formula,
    ),
    Reason(
        "venues_start_late",
        "its venues' quotes start after the open, so one that stood from earlier would be missed",
        When(NAMES.by_quotes, lambda s: s.venues_start_late & s.calculated),
        among=has_formula,
    ),
    Reason(
        "assumed_product",
        "it is taken for an exchange-traded product: if it is none, give etp as false in --securities",
        When(NAMES.from_quotes, lambda s: s.calculated & no(s.etp)),
        among=is_ordinary,
    ),
    # An impaired listing market
    Reason(
        "rule_may_not_be_live",
        "this contingency was approved, but may not yet have replaced the consolidated last sale",
        ALWAYS,
        among=_period_has("rule_may_not_be_live"),
    ),
    Reason("alternate", "alternate exchange: {alternate}", When(NAMES.by_alternate), among=lambda one: one.alternate),
    Reason(
        "no_alternate_close",
        "{alternate}, the alternate exchange, has no official close",
        _REACHES_VWAP,
        among=lambda situation: situation.alternate,
    ),
    Reason(
        "alternate_impaired",
        "no alternate exchange is available: {alternate} is impaired too",
        ALWAYS,
        among=lambda one: one.impairment and one.impairment.alternate and not one.alternate,
    ),
    Reason(
        "no_alternate",
        "no alternate exchange is available",
        ALWAYS,
        among=lambda one: one.impairment and one.impairment.early and not (one.impairment.alternate or one.alternate),
    ),
    Reason(
        "impaired_prints",
        "closing prints of an impaired exchange were left out",
        When(NAMES.closing_prints_left_out),
        among=is_impaired,
    ),
    Reason(
        "zero_vwap",
        "the VWAP rounds to zero",
        When(NAMES.window_has_volume, lambda s: no(s.by_alternate) & no(s.vwap)),
        among=_has_vwap,
    ),
    Reason(
        "first_day_price_unused",
        "first-day prices are no step of the contingency",
        When(NAMES.always, lambda s: no(s.price) & ((s.transfer_close > 0) | (s.derived_price > 0))),
        among=is_impaired,
    ),
    # Settings that depart from the rule, or from the usual reading of it
    *(
        _setting(name, _REACHES_VWAP, _has_vwap)
        for name in ("vwap_window", "vwap_decimals", "vwap_rounding", "vwap_includes_closing_prints")
    ),
    *(_setting(name, ALWAYS, is_impaired) for name in ("alternate_cutoff", "half_day_alternate_cutoff")),
    *(
        _setting(name, When(NAMES.calculated, lambda s: no(s.by_alternate)), lambda situation: situation.listing)
        for name in ("reporting_grace", "settling_time")
    ),
    _setting(
        "nyse_consolidated_last_sale",
        When(NAMES.calculated),
        lambda situation: is_ordinary(situation) and situation.listing in (NYSE, AMERICAN),
    ),
    _setting(
        "nasdaq_odd_lot_last_sale",
        When(NAMES.listing_odd_lot, lambda s: s.calculated & no(s.by_quotes)),
        lambda situation: is_ordinary(situation) and situation.listing == NASDAQ,
    ),
    Reason(
        SETTING + "in_force_on",
        "the setting in_force_on is {rules[in_force_on]}, so that day's rules are applied",
        When(NAMES.calculated),
        among=lambda situation: situation.rules.in_force_on not in (None, situation.session.date),
    ),
    *(_quote_setting(name, listings) for listings, names in _QUOTE_SETTINGS.items() for name in names),
    # The prior close
    Reason(
        "only_quotes",
        "it has quotes, but no trades",
        When(NAMES.quoted, lambda s: no(s.first_trade | s.last_sale | s.auction_price | s.published)),
    ),
    Reason("no_ticks", "it has no ticks", When(NAMES.always, lambda s: no(s.seen))),
    Reason(
        "adjusted_prior",
        "its prior close is adjusted for a split or dividend",
        When(NAMES.has_action, is_adjusted),
    ),
    Reason(
        "far_from_prior",
        "it is far from its prior close: if it had a split or dividend, give --actions",
        When(NAMES.unadjusted_close, lambda s: _moved_far(s) & no(s.has_action)),
        warning=f"{100 - FAR_BELOW_PERCENT}% below or {FAR_ABOVE_PERCENT - 100}% above the prior close "
        "(for a split or dividend, give --actions)",
    ),
    Reason(
        "far_from_adjusted",
        "it is far from its adjusted prior close: check the date and the terms of its split or dividend",
        When(NAMES.has_action, lambda s: is_adjusted(s) & _moved_far(s)),
        warning=f"{100 - FAR_BELOW_PERCENT}% below or {FAR_ABOVE_PERCENT - 100}% above the prior close as adjusted "
        "(check the date and the terms of the split or dividend)",
    ),
    # The tape
    Reason(
        TEST_SESSION,
        "this is a test session, so its close is never a prior close",
        ALWAYS,
        among=lambda situation: situation.session.is_rehearsal,
    ),
    Reason("test_symbol", "test symbol", When(NAMES.test)),
    Reason("halted_at_close", "it is halted at the close", When(NAMES.halted, lambda s: no(s.before_close))),
    Reason("halted", "it is halted", When(NAMES.halted, lambda s: s.before_close)),
    Reason(
        "trigger_withdrawn",
        "a trade triggered the short sale test, and was then busted or corrected",
        When(NAMES.withdrawn_low, short_sale.withdrawn),
        among=lambda situation: situation.session.has_test,
    ),
    OVERRULED := Reason(
        "restriction_overruled",
        "the listing market's word on the short sale restriction differs from the calculation, and outranks it",
        When(NAMES.restriction, short_sale.overruled),
        warning="the SIP's word on the short sale restriction differs from the calculation, and is taken",
    ),
    Reason(
        "restriction_by_sip",
        "its short sale restriction is on the listing market's word",
        When(NAMES.restriction, short_sale.on_the_sips_word),
    ),
    Reason("from_summary", "an exchange's close is taken from the SIP's summary", When(NAMES.published_by_summary)),
)
