"""Closes as CSV, as JSON, and as the prints that a SIP would publish."""

import csv
import io
from collections.abc import Iterator, Sequence

import numpy as np

from pyocp.errors import CallError, some
from pyocp.market import clock, flaws
from pyocp.market.exchanges import exchange_letter
from pyocp.market.findings import notice
from pyocp.market.prices import format_millionths
from pyocp.market.securities import FINAL
from pyocp.results.fields import FIELDS, LIST_FIELDS, NOTE_SEPARATOR, PRICE_FIELDS, prices, statuses
from pyocp.rules.day_closes import DayCloses


def _rows(day: DayCloses) -> Iterator[tuple[str, ...]]:
    """In the order of FIELDS, with an empty cell for what is missing."""
    rows = len(day.symbol)
    distinct, codes = np.unique(np.concatenate(list(prices(day).values())), return_inverse=True)
    texts = np.array([format_millionths(value) if value else "" for value in distinct.tolist()], object)
    price, computed, published, trigger = texts[codes].reshape(len(PRICE_FIELDS), rows)
    return zip(
        [day.date.isoformat()] * rows,
        map(bytes.decode, day.symbol.tolist()),
        price,
        day.method,
        day.rule,
        day.listing,
        computed,
        published,
        ["" if day.as_of is None else clock.format_time(day.as_of)] * rows,
        map(NOTE_SEPARATOR.join, day.notes),
        trigger,
        (str(clock.from_day_number(until)) if until else "" for until in day.restricted_until.tolist()),
        statuses(day),
        map(NOTE_SEPARATOR.join, day.reasons),
        strict=True,
    )


def as_csv(days: Sequence[DayCloses]) -> str:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(FIELDS)
    for day in days:
        writer.writerows(_rows(day))
    return text.getvalue()


def as_json(days: Sequence[DayCloses]) -> str:
    from json import dumps

    def value(name: str, cell: str) -> str:
        if name in LIST_FIELDS:
            return dumps(cell.split(NOTE_SEPARATOR) if cell else [])
        return "null" if not cell else cell if name in PRICE_FIELDS else dumps(cell)

    objects = (
        "\n{" + ", ".join(f'"{name}": {value(name, cell)}' for name, cell in zip(FIELDS, row, strict=True)) + "}"
        for day in days
        for row in _rows(day)
    )
    return "[" + ",".join(objects) + "\n]\n"


def as_prints(days: Sequence[DayCloses]) -> str:
    lines = ["time,symbol,price,size,conditions,exchange\n"]
    for day in days:
        rows = np.flatnonzero(day.contingent & (day.price > 0))
        if len(rows) and day.before_close:
            raise CallError(f"the closes of {day.date} are provisional, and the SIP would publish none yet")
        if unsure := day.symbol[rows[day.status[rows] != FINAL]].astype(str).tolist():
            notice(
                flaws.USES_UNSURE_CLOSES, f"{day.date}: the prints are of closes that are not final for {some(unsure)}"
            )
        if unpriced := day.symbol[day.contingent & (day.price == 0)].astype(str).tolist():
            notice(flaws.NO_PRICE_TO_PRINT, f"{day.date}: there is no price, and so no print, for {some(unpriced)}")
        time = clock.format_time(min(day.as_of or 0, clock.day_span(day.date)[1] - 1))
        for row in rows:
            price, exchange = format_millionths(int(day.price[row])), exchange_letter(day.listing[row])
            lines.append(f"{time},{day.symbol[row].decode()},{price},0,M,{exchange}\n")
    return "".join(lines)
