"""The ordinary accidents that can befall a day's input. Each takes what is held and a generator, and damages that."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import polars as pl
from whole_day import HOUR, MINUTE, SUMMER
from whole_day_ways import ACTION, CONDITIONS, EXCHANGE, SYMBOL, TIME, Held

LISTING, LINE, FILE = map(pl.col, ("listing", "line", "file"))
IS_CLOSING = CONDITIONS.is_in(["6", "M"])
ANY_FORM, CELLS, TEXT = ("text", "values", "packets"), ("text", "values"), ("text",)


class Damage(NamedTuple):
    name: str
    do: Callable[[Held, object], Held]
    forms: tuple[str, ...] = ANY_FORM
    """Only input in these forms can suffer it."""


def _one_of(values, random):
    return values[int(random.integers(len(values)))]


def _time(held, random, start, end):
    return int(random.integers(held.day.at(start), held.day.at(end)))


def _drop(held, which):
    return held._replace(ticks=held.ticks.filter(~which))


def _recode(held, **columns):
    return held._replace(ticks=held.ticks.with_columns(**columns))


# Something is lost.


def drop_venue(venues, held, random):
    return _drop(held, _one_of(venues, random) == EXCHANGE)


def keep_one_venue(held, random):
    return _drop(held, ~EXCHANGE.is_in([_one_of("DNQV", random), ""]))


def drop_line(held, random):
    return _drop(held, _one_of(held.ticks["line"].unique().sort(), random) == LINE)


def drop_feed(held, random):
    return _drop(held, (LINE > 200) == _one_of([True, False], random))


def lose_line(held, random):
    """One line falls silent, and never comes back."""
    line = _one_of(held.ticks["line"].unique().sort(), random)
    return _drop(held, (line == LINE) & (_time(held, random, "10:00", "16:00") < TIME))


def drop_packets(held, random):
    line, start = _one_of(held.ticks["line"].unique().sort(), random), _time(held, random, "15:50", "16:00")
    return _drop(held, (line == LINE) & TIME.is_between(start, start + int(random.integers(MINUTE, 15 * MINUTE))))


def drop_stretch(held, random):
    start = _time(held, random, "14:00", "15:30")
    return _drop(held, TIME.is_between(start, start + int(random.integers(30 * MINUTE, 2 * HOUR))))


def drop_file(held, random):
    """Where there is only one file, it is as if that had been joined from a file for each letter."""
    files = FILE if held.ticks["file"].n_unique() > 1 else SYMBOL.str.head(1)
    return _drop(held, files == _one_of(held.ticks.filter(ACTION != "other").select(files).to_series(), random))


def drop_closing_prints(held, random):
    return _drop(held, IS_CLOSING)


def drop_closing_prints_of(markets, held, random):
    return _drop(held, IS_CLOSING & (_one_of(markets, random) == EXCHANGE))


def drop_busy_tail(held, random):
    busiest = held.ticks.filter(ACTION == "trade").group_by("symbol").len().sort("len", "symbol")["symbol"][-3:]
    return _drop(held, (_one_of(busiest, random) == SYMBOL) & (_time(held, random, "14:00", "15:45") < TIME))


def keep_regular_hours(held, random):
    return _drop(held, ~TIME.is_between(held.day.at("09:30"), held.day.at("16:00"), "left"))


# It is cut.


def _tear(held, name, random):
    """Most tears are near the end of the row, since any other leaves too few cells and is refused."""
    return held._replace(torn=(name, random.random() ** 0.1))


def _cut(held, rows, random, tear):
    held = held._replace(ticks=held.ticks.head(rows), is_cut=True)
    return _tear(held, "ticks", random) if tear else held


def cut_anywhere(held, random, *, tear=False):
    return _cut(held, int(random.integers(1, len(held.ticks))), random, tear)


def cut_at_a_close(held, random, *, tear=False):
    rows = held.ticks.select(pl.arg_where(IS_CLOSING)).to_series()
    return _cut(held, _one_of(rows, random) + tear, random, tear)


def stop_at(start, end, held, random):
    return _drop(held, _time(held, random, start, end) < TIME)._replace(is_cut=True)


def stop_at_symbol(held, random):
    return _drop(held, _one_of(held.securities["symbol"], random) < SYMBOL)._replace(is_cut=True)


def start_late(held, random):
    return _drop(held, _time(held, random, "10:00", "16:10") > TIME)


def lose_start(held, random):
    return held._replace(ticks=held.ticks.slice(int(random.integers(1, len(held.ticks)))))


# Something comes twice.


def _without_ids(ticks):
    """A source with no ids cannot amend a trade, so it has each as it stood in the end."""
    if "code" in ticks.columns:
        ticks = ticks.filter(pl.col("code").is_in(["00", "01"])).with_columns(code=pl.lit("00"))
    else:
        ticks = ticks.with_columns(pl.col("price_e6").last().over("id"))
        ticks = ticks.filter(ACTION == "trade", ACTION.last().over("id") != "bust")
    return ticks.drop("action", "id", "new_id")


def repeat(how, held, random, *, ids):
    start = _time(held, random, "15:00", "15:58")
    ticks = held.ticks if ids else _without_ids(held.ticks)
    again = ticks.filter(TIME.is_between(start, _time(held, random, "15:58", "16:02")))
    if how == "sorted in":
        return held._replace(ticks=pl.concat([ticks, again]).sort("number"))
    file = "more" if how == "as a second file" else ticks["file"][-1]
    return held._replace(ticks=pl.concat([ticks, again.with_columns(file=pl.lit(file))]))


# Cells mean something else.


def shift_zone(hours, held, random):
    """`hours` gives the shift from the number of hours by which UTC is ahead of Eastern time on that day."""
    hours = hours(4 if held.day.date == SUMMER else 5)
    return _recode(held, time=TIME + hours * HOUR)


def recode_conditions(codes, held, random):
    return _recode(held, conditions=CONDITIONS.str.replace_many(codes))


def blank_conditions(held, random):
    return _recode(held, conditions=pl.lit(""))


def recode_exchanges(held, random):
    letters = held.ticks["exchange"].unique().sort().to_list()
    turn = int(random.integers(1, len(letters)))
    return _recode(held, exchange=EXCHANGE.replace(letters, letters[turn:] + letters[:turn]))


def number_exchanges(held, random):
    return _recode(held, exchange=EXCHANGE.rank("dense").cast(pl.String))


def scale_prices(held, random):
    """The prices are in cents."""
    return _recode(held, price_e6=pl.col("price_e6") * 100)


def stray_time(held, random):
    """The tape stops in the afternoon, and one of its last trades bears a time in the evening."""
    held = stop_at("12:00", "15:55", held, random)
    stray = held.ticks.sort("time")["number"][-int(random.integers(1, 50))]
    return _recode(held, time=pl.when(pl.col("number") == stray).then(held.day.at("19:30")).otherwise(TIME))


# The other tables are cut.


def cut_table(name, held, random, *, tear=False):
    table = getattr(held, name)
    held = held._replace(**{name: table.head(int(random.integers(1, len(table))))})
    return _tear(held, name, random) if tear else held


def stop_quotes(held, random):
    return held._replace(quotes=held.quotes.filter(_time(held, random, "15:50", "16:00") > TIME))


def start_quotes_late(held, random):
    return held._replace(quotes=held.quotes.filter(_time(held, random, "15:00", "16:00") < TIME))


def shift_quotes(hours, held, random):
    return held._replace(quotes=held.quotes.with_columns(TIME + _one_of(hours, random) * HOUR))


_NUMBERS = {"F": "14", "I": "37", "T": "12", "6": "8", "M": "15", "O": "17", "4": "10", "7": "53", "V": "", "Z": "32"}
_LETTERS = {"F": "S", "I": "O", "T": "E", "6": "C", "M": "K", "O": "P"}

DAMAGES = (
    Damage("drop FINRA", partial(drop_venue, "D")),
    Damage("drop a large exchange", partial(drop_venue, "NQPZK")),
    Damage("drop NYSE American", partial(drop_venue, "A")),
    Damage("drop a small exchange", partial(drop_venue, "VUYJ")),
    Damage("keep one venue", keep_one_venue),
    Damage("drop a line", drop_line),
    Damage("drop a feed", drop_feed),
    Damage("lose a line", lose_line),
    Damage("drop a run of packets", drop_packets, ("packets",)),
    Damage("drop a stretch", drop_stretch),
    Damage("drop a file", drop_file),
    Damage("drop all closing prints", drop_closing_prints),
    Damage("drop a large market's closing prints", partial(drop_closing_prints_of, "NQP")),
    Damage("drop a small market's closing prints", partial(drop_closing_prints_of, "AZ")),
    Damage("drop a busy security's tail", drop_busy_tail),
    Damage("keep regular hours", keep_regular_hours),
    Damage("cut anywhere", cut_anywhere),
    Damage("cut inside any row", partial(cut_anywhere, tear=True), TEXT),
    Damage("cut before a closing print", cut_at_a_close),
    Damage("cut inside a closing print", partial(cut_at_a_close, tear=True), TEXT),
    Damage("stop in regular hours", partial(stop_at, "09:30", "16:00")),
    Damage("stop among the closing prints", partial(stop_at, "16:00", "16:01")),
    Damage("stop at a symbol", stop_at_symbol),
    Damage("start late", start_late),
    Damage("lose the first rows", lose_start),
    *(
        Damage(f"repeat a stretch {how}, {words}", partial(repeat, how, ids=ids), forms)
        for how in ("at the end", "as a second file", "sorted in")
        for ids, words, forms in ((True, "with ids", ANY_FORM), (False, "without ids", CELLS))
    ),
    Damage("read UTC as Eastern", partial(shift_zone, lambda offset: offset), CELLS),
    Damage("read Eastern as UTC", partial(shift_zone, lambda offset: -offset), CELLS),
    Damage("shift an hour later", partial(shift_zone, lambda _: 1), CELLS),
    Damage("shift an hour earlier", partial(shift_zone, lambda _: -1), CELLS),
    Damage("write conditions as numbers", partial(recode_conditions, _NUMBERS), CELLS),
    Damage("write conditions in other letters", partial(recode_conditions, _LETTERS), CELLS),
    Damage("blank the conditions", blank_conditions, CELLS),
    Damage("write exchanges as numbers", number_exchanges, CELLS),
    Damage("write exchanges in other letters", recode_exchanges, CELLS),
    Damage("write prices in cents", scale_prices, CELLS),
    Damage("stop, with one stray time", stray_time, CELLS),
    Damage("cut the quotes", partial(cut_table, "quotes")),
    Damage("cut the quotes inside a row", partial(cut_table, "quotes", tear=True), TEXT),
    Damage("stop the quotes", stop_quotes),
    Damage("start the quotes late", start_quotes_late),
    Damage("shift the quotes earlier", partial(shift_quotes, [-5, -4, -1])),
    Damage("shift the quotes later", partial(shift_quotes, [1, 4, 5])),
    Damage("cut the prior closes", partial(cut_table, "prior")),
    Damage("cut the prior closes inside a row", partial(cut_table, "prior", tear=True), TEXT),
    Damage("cut the securities", partial(cut_table, "securities")),
)
