"""Finds the REST pages that promise a successor which the input lacks.

No page names the one before it, so a successor is known only by carrying on where a page stopped. Times are multiplied
by a page's direction, which makes one that runs newest first like any other.
"""

import collections
import datetime as dt
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pyocp.errors import counted
from pyocp.market import clock, flaws
from pyocp.market.findings import Findings, only
from pyocp.readers.shapes import Link

_OPEN, _CLOSE = dt.time(9, 30), dt.time(16)
_MAX_DAYS = 400  # a longer gap is taken for every day's


class Span(NamedTuple):
    """One symbol's rows of a page."""

    oldest: int
    newest: int
    direction: int  # 1 for oldest first, -1 for newest first, 0 if the rows do not show it
    content: Hashable

    def start(self, direction: int) -> int:
        return min(self.oldest * direction, self.newest * direction)

    def end(self, direction: int) -> int:
        return max(self.oldest * direction, self.newest * direction)


@dataclass(eq=False)
class Response:
    """A whole page, as the vendor sent it."""

    where: str
    vendor: str
    link: Link | None
    several: bool  # whether its request may be for several symbols
    symbol: str | None = None  # of an empty one, if that is known
    spans: dict[str, Span] = field(default_factory=dict)  # by symbol


class _Stop(NamedTuple):
    """Where a page that has a successor stopped."""

    page: Response
    symbol: str
    direction: int
    end: int
    following: Span | None  # the nearest rows of that symbol that go further


def check_pages(pages: Sequence[Response], findings: Findings) -> None:
    spans = [page.spans for page in pages if page.several and page.spans]
    highest, lowest = max(map(min, spans), default=""), min(map(max, spans), default="~")

    def moves_to_another_symbol(stop: _Stop) -> bool:
        further = highest > stop.symbol or (stop.direction < 0 and lowest < stop.symbol)
        return stop.page.several and further and _ends_its_day(stop)

    stops = [stop for stop in _stops(pages) if not (_is_carried_on(stop) or moves_to_another_symbol(stop))]
    missing = []
    for stop in _without_empty_successor(stops, pages):
        for day in _days(stop):
            findings.add(flaws.MISSING_PAGE, date=day, symbols=None if stop.page.several else [stop.symbol])
        missing.append((stop.page, f" from {stop.symbol} at {clock.format_time(abs(stop.end))}"))
    ended = {page.vendor for page in pages if page.link is None}
    for page in pages:
        if page.link is not None and not page.spans and page.vendor not in ended:
            findings.add(flaws.MISSING_PAGE, symbols=only(page.symbol))
            missing.append((page, ""))
    if missing:
        (page, place), others = missing[0], len(missing) - 1
        more = f", and likewise for {counted(others, 'other page')}" * bool(others)
        text = f"the page says that another follows, but none carries on{place}{more}: fetch the rest"
        findings.sum_up(flaws.MISSING_PAGE, f"{page.where}: {text}")


def _stops(pages: Sequence[Response]) -> Iterator[_Stop]:
    # Each symbol's spans, once if given twice, and whether its rows end there.
    groups: dict[tuple[str, str], dict[tuple[Span, bool], Response]] = collections.defaultdict(dict)
    for page in pages:
        last = page.link and page.spans and (page.link.symbol if page.link.symbol in page.spans else max(page.spans))
        for symbol, span in page.spans.items():
            groups[page.vendor, symbol].setdefault((span, symbol != last), page)
    for (_, symbol), group in groups.items():
        usual = _usual_direction(list(group))
        for direction in (1, -1):
            following = None
            for span, ends in sorted(group, key=lambda one: (one[0].end(direction), one[1], one[0].start(direction)))[
                ::-1
            ]:
                page = group[span, ends]
                if page.link is not None and not ends:
                    stated = {None: 0, False: 1, True: -1}[page.link.newest_first]
                    if (stated or span.direction or usual) == direction:
                        yield _Stop(page, symbol, direction, span.end(direction), following)
                if following is None or span.start(direction) < following.start(direction):
                    following = span


def _usual_direction(spans: Sequence[tuple[Span, bool]]) -> int:
    """For a page whose rows all have one time: as the others run, or else towards the one that ends its request."""
    shown = sum(span.direction for span, _ in spans)
    by_time = [ends for _, ends in sorted(spans, key=lambda one: one[0].oldest)]
    return -1 if shown < 0 or (shown == 0 and by_time[0] and not by_time[-1]) else 1


def _limit(stop: _Stop) -> int | None:
    """Where its request ends, if the page says."""
    assert stop.page.link is not None
    time = stop.page.link.latest if stop.direction > 0 else stop.page.link.earliest
    return None if time is None else time * stop.direction


def _is_carried_on(stop: _Stop) -> bool:
    if stop.following is None:
        return False
    start, limit = stop.following.start(stop.direction), _limit(stop)
    if start <= stop.end:
        return True
    if stop.following.direction == -stop.direction or (limit is not None and start > limit):  # it is another request's
        return False
    return clock.day_of(abs(start)) == clock.day_of(abs(stop.end)) or _ends_its_day(stop)


def _ends_its_day(stop: _Stop) -> bool:
    """A page is seldom filled by the very last of a day's trades, so that is believed only outside regular hours."""
    day = clock.day_of(abs(stop.end))
    return stop.end >= clock.at(day, _CLOSE if stop.direction > 0 else _OPEN) * stop.direction


def _without_empty_successor(stops: Sequence[_Stop], pages: Sequence[Response]) -> list[_Stop]:
    """An empty last page ends one request. If there are too few to go round, nothing tells whose they are."""
    empty = collections.Counter((page.vendor, page.symbol) for page in pages if not page.spans and page.link is None)
    for by_symbol in (True, False):
        keys = [(stop.page.vendor, stop.symbol if by_symbol else None) for stop in stops]
        wanted = collections.Counter(keys)
        stops = [stop for stop, key in zip(stops, keys, strict=True) if wanted[key] > empty[key]]
    return list(stops)


def _days(stop: _Stop) -> list[dt.date | None]:
    """Those that the missing pages could hold."""
    ends = [] if (limit := _limit(stop)) is None else [limit]
    if stop.following is not None:
        start = stop.following.start(stop.direction)
        if stop.direction > 0 and start <= clock.at(day := clock.day_of(start), _OPEN):  # its regular hours are there
            start = clock.day_span(day)[0] - 1
        ends.append(start)
    if not ends:
        return [None]
    first, last = sorted(clock.day_of(abs(time)) for time in (stop.end, max(stop.end, min(ends))))
    count = (last - first).days + 1
    return [None] if count > _MAX_DAYS else [first + dt.timedelta(days) for days in range(count)]
