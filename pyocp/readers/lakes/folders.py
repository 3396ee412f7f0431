"""Chooses the folders and files of a lake that a selection needs, by their keys."""

import datetime as dt
import functools
from collections.abc import Callable, Mapping
from pathlib import Path

from pyocp.readers.containers.files import files_in
from pyocp.readers.lakes.keys import ONE_DAY, Keys, keys_of
from pyocp.readers.lakes.selection import Days, Glance, Selection, Skipped

_FILES_TO_GLANCE_AT = 8  # Of a neighbouring day's files, so many of the largest show how the lake is cut.


class Folders:
    def __init__(self, selection: Selection, columns: Mapping[str, str], glance: Callable[[Path], Glance]) -> None:
        """`columns` are the caller's names for the fields."""
        self._selection, self._glance = selection, glance
        self.keys_of = functools.cache(functools.partial(keys_of, columns=columns))

    def enters(self, folder: Path) -> bool:
        """Whether any file under a folder may be needed."""
        return "=" not in folder.name or self._may_need(folder, self.keys_of(folder), is_file=False)

    def among(self, files: list[Path]) -> list[Path]:
        """Those that are needed, in the same order."""
        keys = {file: self.keys_of(file.parent) for file in files}
        files = [file for file in files if self._may_need(file, keys[file], is_file=True)]
        if (date := self._selection.date) is None:
            return files
        for neighbour in (date - ONE_DAY, date + ONE_DAY):
            its_own = [file for file in files if keys[file].date == neighbour]
            if its_own and not spills_into(date, its_own, self._glance):
                files = [file for file in files if keys[file].date != neighbour]
                self._selection.other_days.add(neighbour)
                self._selection.has_skipped_files = True
        return files

    def _may_need(self, path: Path, keys: Keys, *, is_file: bool) -> bool:
        needed = self._may_need_day(keys) and self._may_need_symbol(path, keys, is_file=is_file)
        self._selection.has_skipped_files |= not needed
        return needed

    def _may_need_day(self, keys: Keys) -> bool:
        selection = self._selection
        if selection.date is None or any(map(keys.fit, _around(selection.date))):
            return True
        if keys.date is not None:
            selection.other_days.add(keys.date)
            return False
        return selection.prior_day is not None and keys.fit(selection.prior_day)

    def _may_need_symbol(self, path: Path, keys: Keys, *, is_file: bool) -> bool:
        selection = self._selection
        if keys.symbol is None or selection.wants_symbol(keys.symbol) or selection.wants_symbol(keys.ticker or ""):
            return True
        if selection.wants_every_symbol(_around(keys.date) if keys.date else None):
            return True
        days = functools.partial(self._days_under, path, keys, is_file=is_file)
        selection.other_symbols.append(Skipped(lambda: days(looks=False) or frozenset(), lambda: days(looks=True)))
        return False

    def _days_under(self, path: Path, keys: Keys, *, is_file: bool, looks: bool) -> Days | None:
        """The days of a skipped folder or file. Unless it `looks` at the files, they are only those that keys give."""
        if keys.date is not None:
            return frozenset([keys.date])
        days: set[dt.date] = set()
        for file in [path] if is_file else files_in(path):
            if (date := self.keys_of(file.parent).date) is not None:
                days.add(date)
            elif looks:
                if not (glance := self._glance(file)).is_all:
                    return None
                days |= glance.days
        return frozenset(days)


def spills_into(date: dt.date, files: list[Path], glance: Callable[[Path], Glance]) -> bool:
    """Whether the files of the day before or after `date` have some of its ticks.

    They do if the lake is cut at midnight, in New York or in UTC, and not where a trading day ends.
    """
    largest = sorted(files, key=lambda file: -file.stat().st_size)[:_FILES_TO_GLANCE_AT]
    return any(date in glance(file).days for file in largest)


def _around(date: dt.date) -> Days:
    return frozenset([date - ONE_DAY, date, date + ONE_DAY])
