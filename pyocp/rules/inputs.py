"""Every name that the rules read of a security, with its type and its meaning.

A value is a plain number for one security, or a column for many, as `columns.py` describes. A price, size, time or day
of 0 means that there is none. The names from the tape are fields of the kernel's FACTS_DTYPE, and those from the
reference data are fields of SECURITY_DTYPE.
"""

from typing import Any, TypeAlias, get_type_hints

from pyocp.market.securities import DEFAULT_ROUND_LOT
from pyocp.rules.columns import first, where

Price: TypeAlias = int  # millionths of a dollar
Size: TypeAlias = int  # millionths of a share
Time: TypeAlias = int  # nanoseconds since the Unix epoch
DayNumber: TypeAlias = int  # days since the Unix epoch


class Inputs:
    """The names of one security, or of many as columns."""

    def __init__(self, values: dict[str, Any]) -> None:
        self.__dict__ = values

    # From the reference data

    known: bool
    """The reference data names it, so it gets a close even if it never trades."""
    prior_close: Price
    """The prior day's official close, after any split or dividend. The SIP's stands in if none is given."""
    short_sale_restricted: bool
    """The short sale test was triggered on the prior trading day, according to the reference data."""
    prior_status: int
    """The status of the prior close, as a place in STATUSES."""
    flaws: int
    """The bit of each `Flaw` that a finding has marked it with."""
    round_lot: Size
    """Its round lot. If none is given, the SIP's stands in, and then 100 shares."""
    etp: int
    """1 for an exchange-traded product, -1 for any other security, and 0 if neither the caller nor the SIP says."""
    test: bool
    """It is a test symbol, according to the caller or the SIP."""
    transfer_close: Price
    """On its first day at a new listing market, its last close at the former one."""
    derived_price: Price
    """On the first day of a new listing, the last sale that the exchange derived for it."""
    alternate_close: Price
    """The alternate exchange's official close, as the caller gave it."""
    unadjusted_close: Price
    """The prior close as the caller gave it, before any split or dividend."""
    has_action: bool
    """A split or dividend takes effect today."""
    date: DayNumber
    """The date of the row that gave its prior close, if that row had one."""

    # Of the whole day

    vouched: bool
    """The caller has said that the input is whole, up to the end of the wait."""
    priors_given: bool
    """The caller has given a prior close for some security."""
    missing_until: Time
    """The end of the latest stretch in which the whole tape is silent, if there is one."""

    # From the tape

    seen: bool
    """The tape has named it."""
    listing: int
    """The character code of its listing market's letter, or 0 if that is unknown."""
    sip_prior_close: Price
    """The prior close that the SIP sent."""
    restriction: int
    """The listing market's latest word on a short sale restriction, as a place in the kernel's RESTRICTIONS."""
    lifted: Time
    """When the listing market said that there is no restriction, if that is its latest word."""
    low: Price
    """The day's low. The kernel may leave it out unless it is low enough to trigger the short sale test."""
    low_since_lift: Price
    """The same as `low`, but of the trades after `lifted`."""
    withdrawn_low: Price
    """The same as `low`, but of the prices that trades had before they were busted or corrected."""

    unmatched: int
    """How many of its busts and corrections matched no trade."""
    unknown_conditions: int
    """How many of its trades had a sale condition that is in no table."""
    misprints: int
    """How many of its trades had sale conditions that no SIP could print."""
    zero_prices: int
    """How many of its trades would have been eligible, but for a price of zero."""
    line_has_gap: bool
    """Messages are missing from the SIP's line that carries it, or that may."""
    line_is_silent: bool
    """That line has fallen minutes behind the rest of the tape."""

    # From the tape: the listing market's own trades

    auction_price: Price
    """The price of the listing market's last closing print."""
    auction_size: Size
    """The total size of the listing market's closing prints."""
    auction_time: Time
    """When the listing market's last closing print was reported."""
    auction_is_odd_lot: bool
    """Each of the listing market's closing prints is marked as an odd lot."""
    listing_last_sale_time: Time
    """When `listing_odd_lot` was reported, or else `listing_last_sale`."""
    listing_last_sale: Price
    """The last eligible trade that the listing market reported."""
    listing_odd_lot: Price
    """For a Nasdaq listing with no cross, Nasdaq's last odd lot, if that came after its last sale."""
    published: Price
    """The official close that the listing market published."""

    # From the tape: the alternate exchange's trades, if the listing market is impaired

    alternate_auction_price: Price
    """The price of the alternate exchange's last closing print."""
    alternate_auction_size: Size
    """The total size of the alternate exchange's closing prints."""
    alternate_auction_is_odd_lot: bool
    """Each of the alternate exchange's closing prints is marked as an odd lot."""
    alternate_published: Price
    """The official close that the alternate exchange published."""

    # From the tape: every exchange's trades

    last_sale: Price
    """The consolidated last sale, which is the last eligible trade on any exchange."""
    last_sale_time: Time
    """When the consolidated last sale was reported."""
    vwap: Price
    """The VWAP of the eligible trades in the closing window, rounded as the settings say."""
    window_has_volume: bool
    """Some shares traded in the VWAP's window."""
    first_trade: Price
    """The day's first trade under any conditions. The kernel leaves it out if the listing market has a last sale."""
    high: Price
    """The day's high. The kernel may leave it out unless it is far above the prior close."""
    closing_prints_left_out: bool
    """An impaired exchange reported closing prints, which do not count."""
    repeats_closing_print: bool
    """A closing print with an id is on the tape twice."""
    repeats_in_window: bool
    """An eligible trade in the VWAP's window is on the tape twice."""
    repeats_amended_trade: bool
    """A trade that was busted or corrected is on the tape twice."""
    firm_trades: int
    """How many of its trades were firm as they were first reported, whatever the time of the query."""
    own_tape_until: Time
    """How far its own part of the tape is known to have run, whatever the time of the query."""
    listed_by: int
    """What settled its listing market, as a place in the kernel's LISTED_BY."""
    corrector: int
    """The character code of the first listing market to send a corrected close, or 0."""
    overrules_default: bool
    """Its tape letter gave it another listing market than the default."""
    default_auction_size: Size
    """If so, the size of the closing auction on the default listing market."""
    rival_auction_size: Size
    """If the listing market has no auction and no close, the largest auction of another market that has both."""
    tapes: int
    """The tapes that its ticks were on, as the bits of the kernel's TapeSet."""

    # From the tape: the SIP's other messages

    sip_round_lot: Size
    """The round lot that the SIP sent."""
    sip_etp: bool
    """The SIP said that it is an exchange-traded product."""
    sip_not_etp: bool
    """The SIP said that it is not an exchange-traded product."""
    sip_test: bool
    """The SIP said that it is a test symbol."""
    halted: bool
    """It is halted at the close, or at the time of the query if that is earlier."""
    published_by_summary: bool
    """`published` or `alternate_published` came from the SIP's summary, and not from the exchange's own report."""
    disputed: bool
    """The SIP restated a last sale that differs from ours."""
    halted_lately: bool
    """It is halted at the close, or was as the last 15 minutes began."""

    # From the tape: quotes. The window is the time before the close that its listing market's formula reads.

    quoted: bool
    """It has quotes."""
    window_is_quoted: bool
    """The window has opened, and there is an NBBO for some of it."""
    quotes_start_late: bool
    """Its first quote came after the window opened."""
    venues_start_late: bool
    """Its NBBO is built from the venues' own quotes, and the first of those came after the open."""
    quotes_stop_early: bool
    """The quotes of all securities stop before the close, while the tape of trades goes on."""
    own_quotes_stop_early: bool
    """Its own quotes stop before the window opens, or before its last sale."""
    may_lack_nbbo: bool
    """Its only quotes are from TAQ's NBBO file, which leaves out those that were themselves the NBBO."""
    midpoint: Price
    """The mean of the NBBO's midpoints in the window, rounded down."""
    midpoint_rest: int
    """The numerator of the fraction of a millionth that `midpoint` lost in rounding."""
    midpoint_divisor: int
    """The denominator of that fraction, or 0 if there is no midpoint."""

    # Worked out by `fill_prior_close`

    sip_differs: bool
    """The caller and the SIP gave different prior closes."""

    # Worked out by `short_sale.apply`

    triggered: bool
    """A trade triggered the short sale test today."""
    carried: bool
    """A restriction is still in force from the prior trading day."""
    starts_today: bool
    """A restriction starts today, by a trade or by the listing market's word."""
    restricted_until: DayNumber
    """The last day of the restriction."""

    # Worked out by `combined`

    round_lot_known: bool
    """The caller or the SIP gave the round lot, so it is not assumed."""

    # Worked out by `Procedure.apply`

    from_quotes: bool
    """Its listing market's rule prices it from quotes today, whether or not we have any."""
    by_quotes: bool
    """Its listing market's rule prices it from quotes, and we have some for the window."""
    needs_quotes: bool
    """Its close should come from quotes: the rule says so, and the last sale is not so late that they weigh nothing."""
    price_if_product: Price
    """If nothing says whether it is an exchange-traded product, the price that its quotes would give one."""
    computed: Price
    """The price that the hierarchy gives."""
    computed_step: int
    """The step that gave `computed`, as a place in the procedure's `methods` and `citations`."""
    price: Price
    """The official close. It is `computed`, unless a listing market that is not impaired published another."""
    step: int
    """The step that gave `price`, as a place in the same lists."""
    calculated: bool
    """Neither the listing market's own auction nor its published close set the price."""
    by_alternate: bool
    """The alternate exchange's close set the price."""
    by_vwap: bool
    """The VWAP set the price."""
    by_listing_last_sale: bool
    """The listing market's own last sale set the price."""
    priced_at: Time
    """A trade that is missing from before this time could not change the price."""
    carried_over: bool
    """The prior close set the price, and the listing market has not published it again."""
    prior_is_todays: bool
    """The prior close is already on today's terms, since it came from the SIP or from a row with today's date."""
    before_close: bool
    """The query is as of a time before the close."""
    tape_has_run: bool
    """Its own part of the tape has run past the time by which every auction and late report is due."""
    wait_is_over: bool
    """The tape has run that far, and the query is not as of an earlier time."""
    traded_lately: bool
    """It has an eligible trade in the last 15 minutes before the close, or after it."""
    auction_is_far: bool
    """The listing market's closing print is far from the close."""
    awaited: bool
    """An auction or a late report may still change the price."""
    always: bool
    """True of every security. It serves a reason that has no other input to test first."""


def declared(inputs: type[Inputs]) -> list[str]:
    """The names that a class of inputs declares or inherits."""
    return list(get_type_hints(inputs))


# Each input holds its own name here, so `NAMES.halted` is "halted". Unlike the string, it cannot be misspelt unnoticed.
NAMES = Inputs({name: name for name in declared(Inputs)})


def can_be_asked_for(s: Inputs) -> Any:
    """Whether a query that names the security has an answer. It has one even if only the prior day knows of it.

    The result is not typed as a flag, since callers outside the rules use it as a column.
    """
    return s.seen | s.known | s.short_sale_restricted | (s.prior_close > 0)


def fill_prior_close(s: Inputs) -> None:
    """Takes the SIP's prior close where the caller gave none."""
    s.sip_differs = (s.sip_prior_close > 0) & (s.prior_close > 0) & (s.prior_close != s.sip_prior_close)
    s.prior_close = first(s.prior_close, s.sip_prior_close)


def combined(s: Inputs) -> Inputs:
    """Fills the gaps in the caller's reference data with what the SIP sent, and returns `s`."""
    fill_prior_close(s)
    round_lot = first(s.round_lot, s.sip_round_lot)
    s.round_lot, s.round_lot_known = first(round_lot, DEFAULT_ROUND_LOT), round_lot > 0
    s.etp = first(s.etp, where(s.sip_etp, 1, where(s.sip_not_etp, -1, 0)))
    s.test = s.test | s.sip_test
    return s
