"""The closing rules done the slow and obvious way: sort everything, then replay it."""

import datetime as dt
from dataclasses import dataclass, field
from fractions import Fraction

from support import CLOSE, DAY_END, DAY_START, OPEN, SECOND, WINDOW

ALWAYS = {"CTS": "@EFKOX56", "UTDF": "@ABDFKLOSXY156"}
IF_FIRST = {"CTS": "PZ4", "UTDF": "GPZ4"}
NEVER = {"CTS": "BCHIMNQRTUVW789", "UTDF": "CHIMNQRTUVW79"}


@dataclass
class Trade:
    time: int
    exchange: str
    price: int
    size: int
    conditions: str
    live: bool = True
    corrections: list = field(default_factory=list)
    """When each took effect, and the price and conditions that it replaced."""

    @property
    def is_closing_print(self):
        return "6" in self.conditions and not set("MQ9") & set(self.conditions)


def exchange_of(tick):
    return tick.exchange.replace("T", "Q")


def key(tick, id):
    return exchange_of(tick), tick.facility.replace("T", "Q") if tick.exchange == "D" else "", id


@dataclass
class Model:
    """One symbol's tape as of a time."""

    ticks: list
    listing: str | None
    as_of: int | None = None
    impaired: str = ""
    date: dt.date = dt.date(2026, 12, 18)
    """The day whose rules and letters apply. The ticks' times are those of the usual day all the same."""
    trades: list = field(init=False)
    unmatched: list = field(init=False)

    def __post_init__(self):
        self.listing = self.listing or listing_of(None, "", None, self.ticks)[0]  # A corrected close may show it.
        self.feed = "UTDF" if self.listing == "Q" else "CTS"
        self.cutoff = CLOSE + SECOND * (
            90 if self.is_before("2010-11-01") else 30 if self.is_before("2013-11-04") else 10
        )
        once_eligible = "I" * self.is_before("2013-12-09") + "V" * (
            self.is_before("2015-07-27") and self.feed == "UTDF"
        )
        if plain := str.maketrans(dict.fromkeys(once_eligible, " ")):
            self.ticks = [tick._replace(conditions=tick.conditions.translate(plain)) for tick in self.ticks]
        evening = [tick for tick in self.ticks if tick.time >= DAY_END and tick.action == "trade"]
        self.evening_prints = [tick.time for tick in evening if is_closing_print(tick._replace(price=1))]
        self.ticks = [tick for tick in self.ticks if DAY_START <= tick.time < DAY_END]
        trades, names, self.unmatched = [], [], []

        def target(tick):
            matches = [trade for name, trade in names if name == key(tick, tick.id) and trade.live]
            return matches[-1] if matches else None

        for tick in sorted(self.ticks, key=lambda tick: tick.time):
            if self.as_of is not None and tick.time > self.as_of:
                break
            if tick.action == "trade":
                trades.append(Trade(tick.time, exchange_of(tick), tick.price, tick.size, tick.conditions))
                names.append((key(tick, tick.id), trades[-1]))
            else:
                self.unmatched.append(tick)
            while ready := [i for i, waiting in enumerate(self.unmatched) if target(waiting)]:
                amendment = self.unmatched.pop(ready[0])
                trade = target(amendment)
                if amendment.action == "bust":
                    trade.live = False
                    continue
                trade.corrections.append((tick.time, trade.price, trade.conditions))
                trade.price, trade.size, trade.conditions = amendment.price, amendment.size, amendment.conditions
                if amendment.new_id:
                    names.append((key(amendment, amendment.new_id), trade))
        self.trades = [trade for trade in trades if trade.live and trade.price > 0]

    def is_before(self, date):
        return str(self.date) < date

    def has_the_rule(self):
        if self.listing not in self.impaired:
            return self.listing in "NAPQZ"
        since = {"N": "", "A": "", "Q": "2016-06-08", "P": "2016-07-06", "Z": "2016-08-02"}
        return not self.is_before(since.get(self.listing, "never"))

    def is_unknown(self, conditions):
        return bool(set(conditions) - set(" L" + ALWAYS[self.feed] + IF_FIRST[self.feed] + NEVER[self.feed]))

    def eligible(self, in_any_order=False):
        found = []
        for trade in self.trades:
            letters = set(trade.conditions)
            if self.is_unknown(trade.conditions) or letters & set(NEVER[self.feed]):
                continue
            if trade.is_closing_print and trade.exchange in self.impaired:
                continue
            if trade.time < OPEN or (not trade.is_closing_print and trade.time >= self.cutoff):
                continue
            if letters & set(IF_FIRST[self.feed]) and found and not in_any_order:
                continue
            sold_last = "L" in letters and self.feed == "CTS" and not in_any_order
            if sold_last and found and trade.exchange not in (self.listing, found[-1].exchange):
                continue
            found.append(trade)
        return found

    def triggering(self, prior_close):
        if self.is_before("2011-02-28"):
            return []
        return [trade for trade in self.eligible(in_any_order=True) if 10 * trade.price <= 9 * prior_close]

    def triggered_at(self, prior_close, lifted=0):
        """A trade counts from when it came to have a triggering price on the conditions that it has now."""
        times = []
        for trade in self.triggering(prior_close):
            since = trade.time
            later_conditions = [*(conditions for _, _, conditions in trade.corrections[1:]), trade.conditions]
            for (time, price, conditions), next_conditions in zip(trade.corrections, later_conditions, strict=False):
                if not 0 < 10 * price <= 9 * prior_close or conditions != next_conditions:
                    since = time
            times += [since] if trade.time > lifted else []
        return min(times, default=None)

    def last_sale(self, exchange=None):
        prices = [trade.price for trade in self.eligible() if exchange in (None, trade.exchange)]
        return prices[-1] if prices else None

    def listing_last_sale(self):
        """Nasdaq's may be an odd lot that would be eligible without its I."""
        eligible, found = self.eligible(), None
        for number, trade in enumerate(self.trades):
            if trade.exchange != self.listing:
                continue
            if any(trade is other for other in eligible):
                found = trade.price
            elif self.listing == "Q" and "I" in trade.conditions and OPEN <= trade.time < self.cutoff:
                others = trade.conditions.replace("I", "")
                follows_a_sale = any(earlier is other for earlier in self.trades[:number] for other in eligible)
                barred = NEVER["UTDF"] + "6" + IF_FIRST["UTDF"] * follows_a_sale
                found = found if self.is_unknown(others) or set(others) & set(barred) else trade.price
        return found

    def vwap(self, with_closing_prints=True, start=WINDOW, end=DAY_END):
        """In millionths. A late closing print counts as at the last instant of regular hours."""
        window = [t for t in self.eligible() if start <= min(t.time, self.cutoff - 1) < end]
        window = [t for t in window if with_closing_prints or not t.is_closing_print]
        volume = sum(trade.size for trade in window)
        return Fraction(sum(trade.price * trade.size for trade in window), volume) if volume else None

    def auction(self, exchange):
        prints = [trade for trade in self.trades if trade.exchange == exchange and trade.is_closing_print]
        prints = [trade for trade in prints if trade.time >= OPEN]
        return (prints[-1].price, sum(trade.size for trade in prints)) if prints else None

    def published(self, exchange):
        letters = set("M9" if exchange == self.listing else "M")
        prices = [
            t.price for t in self.trades if t.exchange == exchange and letters & set(t.conditions) and t.time >= OPEN
        ]
        return prices[-1] if prices else None

    def auction_close(self, exchange):
        price, size = self.auction(exchange) or (None, 0)
        return price if exchange == "Q" or size >= 100 * 10**6 else None

    def close(self, alternate=None, prior_close=None):
        """(price, method). `alternate` is for an early impairment."""
        if self.listing is None:
            return None, "none"
        last, own = (self.last_sale(), "last_sale"), (self.listing_last_sale(), "listing_last_sale")
        if self.listing in self.impaired and self.listing in "NA" and self.is_before("2016-06-08"):
            steps = [last]
        elif self.listing in self.impaired:
            vwap = self.vwap()
            steps = [
                (alternate and (self.published(alternate) or self.auction_close(alternate)), "alternate_close"),
                (vwap and int(vwap + Fraction(1, 2)), "vwap"),
                last,
            ]
        else:
            sales = {"N": [own], "A": [own], "Q": [own, last]}.get(self.listing, [last])
            steps = [(self.auction_close(self.listing), "closing_auction"), *sales]
        price, method = next((step for step in [*steps, (prior_close, "prior_close")] if step[0]), (None, "none"))
        published = self.listing not in self.impaired and self.published(self.listing)
        return (published, "published") if published and published != price else (price, method)

    def repeats_a_closing_print(self):
        prints = [
            (key(tick, tick.id), tick.time // 10**6, tick.price, tick.size, self.kind(tick.conditions))
            for tick in self.ticks
            if tick.action == "trade" and tick.id and tick.price and OPEN <= tick.time <= (self.as_of or DAY_END)
            if Trade(0, "", 0, 0, tick.conditions).is_closing_print
        ]
        return len(set(prints)) < len(prints)

    @staticmethod
    def kind(conditions):
        """What `dedupe` compares of conditions: their strictest effect on each feed."""
        ranks = {"CTS": (" " + ALWAYS["CTS"], "L", IF_FIRST["CTS"], NEVER["CTS"])}
        ranks["UTDF"] = (" " + ALWAYS["UTDF"], "", IF_FIRST["UTDF"], NEVER["UTDF"])
        return tuple(
            max(next((n for n, letters in enumerate(sets) if letter in letters), 4) for letter in conditions)
            for sets in ranks.values()
        )

    def status(self, ran_until, alternate=None, prior_close=None, prior_status="final", etp=None, vouched=False):
        """`ran_until` is how far the whole tape has run. It leaves out doubt about the listing, and about repeats."""
        price, method = self.close(alternate, prior_close)
        ordinary = self.listing is not None and self.listing not in self.impaired
        size = (self.auction(self.listing) or (0, 0))[1]
        product = etp if etp is not None else self.listing in ("P", "Z")
        from_quotes = ordinary and product and self.listing in "NPQZ" and size < 100 * 10**6
        own = ordinary and (self.published(self.listing) or (method == "closing_auction" and not from_quotes))
        carried = method == "prior_close" and not own
        rests_on_prior = carried or (price is None and prior_close and self.triggering(prior_close))
        waited = min(ran_until, self.as_of or DAY_END) >= CLOSE + 900 * SECOND
        if not (own or method == "alternate_close" or waited) or (rests_on_prior and prior_status == "provisional"):
            return "provisional"
        if self.listing is None or self.may_be_misread() or self.repeats_a_closing_print():
            return "doubtful"
        if own:
            return "final"
        first = next((trade.price for trade in self.trades if not set("6M9") & set(trade.conditions)), None)
        last_time = max((trade.time for trade in self.eligible()), default=0)
        quotes_have_weight = last_time < CLOSE - {"P": 60, "Z": 300}.get(self.listing, -DAY_END) * SECOND
        closers = [self.listing] if ordinary else [] if method == "alternate_close" else [alternate]
        busy = self.firm_trades() >= 200 and waited and not vouched
        listing_is_mute = ordinary and not self.auction(self.listing)
        doubts = [
            self.has_bad_ticks(),
            len({exchange_of(tick) for tick in self.reported()}) == 1 and method != "listing_last_sale",
            busy and (listing_is_mute or (not ordinary and last_time < CLOSE - 900 * SECOND)),
            listing_is_mute
            and any(self.auction_size(other) >= 100 * 10**6 and self.published(other) for other in "NPQ"),
            ordinary and carried and self.last_sale(),
            any(self.is_below_an_assumed_lot(market) for market in closers if market not in (None, "Q")),
            from_quotes and quotes_have_weight,
            carried and (prior_status == "doubtful" or (first and is_far(first, price))),
        ]
        return "doubtful" if any(doubts) else "final"

    def reported(self):
        """The day's trades as they were first reported, whatever the time of the query."""
        return [tick for tick in self.ticks if tick.action == "trade"]

    def auction_size(self, exchange):
        return (self.auction(exchange) or (0, 0))[1]

    def prints(self, exchange):
        return [t for t in self.trades if t.exchange == exchange and t.is_closing_print and t.time >= OPEN]

    def is_below_an_assumed_lot(self, exchange):
        unmarked = any("I" not in trade.conditions for trade in self.prints(exchange))
        return 0 < self.auction_size(exchange) < 100 * 10**6 and unmarked

    def may_be_misread(self):
        def is_far_from_the_close(time):
            return abs(time - CLOSE) > 45 * 60 * SECOND

        misprints = sum(is_misprint(tick.conditions) for tick in self.ticks if tick.action != "bust")
        times = [tick.time for tick in self.reported() if is_closing_print(tick)] + self.evening_prints
        own_times = [trade.time for trade in self.prints(self.listing)]
        return (
            100 * misprints > len(self.reported())
            or misprints >= 10
            or 2 * sum(map(is_far_from_the_close, times)) > len(times)
            or any(map(is_far_from_the_close, own_times[-1:]))
        )

    def could_set_a_price(self, tick):
        barred = self.is_unknown(tick.conditions) or set(tick.conditions) & set(NEVER[self.feed])
        return is_closing_print(tick._replace(price=1)) or (not barred and OPEN <= tick.time < self.cutoff)

    def has_bad_ticks(self):
        priced = [tick for tick in self.ticks if tick.action != "bust"]
        return bool(Model(self.ticks, self.listing).unmatched) or any(
            self.is_unknown(tick.conditions)
            or is_misprint(tick.conditions)
            or (not tick.price and self.could_set_a_price(tick))
            for tick in priced
        )

    def firm_trades(self):
        always = set(" " + ALWAYS[self.feed]) - {"6"}
        return sum(
            set(tick.conditions) <= always | ({"L"} if exchange_of(tick) == self.listing else set())
            for tick in self.reported()
            if tick.price and OPEN <= tick.time < self.cutoff
        )


def is_closing_print(tick):
    return bool(tick.price) and tick.time >= OPEN and Trade(0, "", 0, 0, tick.conditions).is_closing_print


def is_misprint(conditions):
    """A letter that no SIP has, or two that belong in one byte of the field. Vendors do join those of the third."""
    letters = conditions.replace(" ", "").replace("@", "")
    places = ["CNRY", "FO456789", *"LTUZ", "1ABDEGHIKMPQSVWX"]
    found = [place for letter in letters for place in places if letter in place]
    return len(set(found)) < len(letters)


def is_far(price, prior_close):
    return not Fraction(7, 10) < Fraction(price, prior_close) < Fraction(14, 10)


def listing_of(declared, tapes, default, ticks=()):
    """The listing market, and whether anything casts doubt on it but the size of an auction."""
    today = [tick for tick in ticks if tick.action == "trade" and tick.price and OPEN <= tick.time < DAY_END]
    corrector = next((exchange_of(tick) for tick in today if "9" in tick.conditions and tick.exchange != "D"), None)
    by_letter = "Q" if "C" in tapes else "N" if "A" in tapes else None
    by_auction = "B" in tapes and any(is_closing_print(tick) and tick.exchange == "P" and tick.size for tick in today)
    believed = corrector if by_letter or default in (None, corrector) else None
    listing = declared or believed or by_letter or default
    if listing is None:
        return "P" if by_auction else None, True
    off_tape = set(tapes) - {{"N": "A", "Q": "C"}.get(listing, "B")}
    return listing, corrector != listing and bool(corrector or off_tape)


def adjusted(prior_close, split, dividend):
    return int(Fraction(prior_close) / split - dividend + Fraction(1, 2))
