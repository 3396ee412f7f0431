"""The dated facts of the tape. Each table lists a value with its first day and its source, in order of date."""

import datetime as dt
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

_Value = TypeVar("_Value")


class Fact(NamedTuple, Generic[_Value]):
    since: dt.date
    value: _Value
    source: str = ""


def on(date: dt.date, facts: Sequence[Fact[_Value]]) -> _Value:
    return next(fact.value for fact in reversed(facts) if fact.since <= date)


# The time that reporters are allowed.
REPORTING_GRACE = (
    Fact(dt.date.min, dt.timedelta(seconds=90)),
    Fact(dt.date(2010, 11, 1), dt.timedelta(seconds=30), "FINRA Notice 10-24"),
    Fact(dt.date(2013, 11, 4), dt.timedelta(seconds=10), "FINRA Notice 13-19"),
)

# Whether there is a short sale price test.
SHORT_SALE_TEST = (Fact(dt.date.min, False), Fact(dt.date(2011, 2, 28), True, "Nasdaq's page on Regulation SHO"))

# Before the tape had odd lots, a vendor's own flag for one is written with this letter, since I meant something else.
VENDORS_ODD_LOT = "#"
ODD_LOTS_JOIN = dt.date(2013, 12, 9)

# The next two tables change the kernel's letters. A change is three characters: a letter, and then the letters that
# mean today what it meant on CTS and on UTDF.

# What a letter stood for. That is a fact of the data, and holds whichever day's rules are applied to it.
LETTERS_IN_USE = (
    Fact(dt.date.min, f"I@@{VENDORS_ODD_LOT}II"),
    Fact(ODD_LOTS_JOIN, "", "UTP Vendor Alert 2013-11"),
)

# Which letters set the last sale. Whether CTS ever let a V do so is unconfirmed, so its V is as it is today.
LETTERS_THAT_COUNT = (
    Fact(dt.date.min, "VV@"),
    Fact(dt.date(2015, 7, 27), "", "UTP Vendor Alerts 2015-02 and 2015-04, which schedule it"),
)
