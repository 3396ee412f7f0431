"""From whole tapes to their closes, in one call."""

import datetime as dt
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Unpack

from pyocp.engine.day import Day
from pyocp.market.calendar import Calendar
from pyocp.market.clock import DateLike, TimeLike
from pyocp.readers.options import InputOptions
from pyocp.results.closes import Closes
from pyocp.rules.settings import Rules


def official_closes(
    ticks: object,
    *,
    date: DateLike | None = None,
    securities: object = None,
    listing: str | None = None,
    prior: object = None,
    symbols: Iterable[str] | None = None,
    impaired: str | Iterable[str] | Mapping[str, TimeLike] | None = None,
    at: TimeLike | Sequence[TimeLike] | None = None,
    alternate: str | None = None,
    impaired_symbols: Iterable[str] | None = None,
    as_of: TimeLike | None = None,
    rules: Rules | None = None,
    calendar: Calendar | None = None,
    dedupe: bool = False,
    threads: int | None = None,
    progress: Callable[[int, int], object] | None = None,
    actions: object = None,
    complete: bool = False,
    quotes: object = None,
    quote_columns: str | Mapping[str, str | int] | None = None,
    **options: Unpack[InputOptions],
) -> Closes:
    """The official close of every security on every day in `ticks`: a file, a folder, a table, or a list of them.

    The options are those of `pyocp close`. `progress` is called with the bytes read so far and the total.
    `impaired` may map each exchange to its own time, in place of `at`. A list of symbols may include `"@FILE"`, and
    `impaired_symbols` may include ranges like `"A..K"`.
    Bad data raises DataError, and whatever is set aside is reported as a DataWarning.
    """
    # These are imported here so that a service that only runs an Engine never loads the file readers.
    from pyocp.tapes.explaining import explain_again
    from pyocp.tapes.request import listed, plan
    from pyocp.tapes.skipping import closes_of

    ticks = listed(ticks)
    request, reading = plan(
        date=date,
        securities=securities,
        listing=listing,
        symbols=symbols,
        impaired=impaired,
        at=at,
        alternate=alternate,
        impaired_symbols=impaired_symbols,
        as_of=as_of,
        rules=rules,
        calendar=calendar,
        dedupe=dedupe,
        threads=threads,
        actions=actions,
        complete=complete,
        quotes=quotes,
        quote_columns=quote_columns,
        **options,
    )
    if isinstance(prior, Closes):
        prior = prior.detached()  # Otherwise, in a loop over days, each result would keep every earlier day's input.
    siblings: dict[dt.date, frozenset[bytes]] = {}

    def note_siblings(day: Day, *_: object) -> None:
        siblings[day.session.date] = day.directory.siblings()

    days = closes_of(ticks, request, reading, prior, progress, on_day=None if symbols is None else note_siblings)[0]
    return Closes(days, functools.partial(explain_again, ticks, request, reading.options, prior), siblings)
