"""Works out a table's format and layout from its header."""

import re
from collections.abc import Collection, Mapping, Sequence

from pyocp.errors import DataError, UnknownFormat
from pyocp.market import flaws
from pyocp.market.findings import Findings
from pyocp.readers.formats import OF_A_QUOTE, REQUIRED, Format, locate, no_ids, plain
from pyocp.readers.layout import Layout
from pyocp.readers.options import Options, columns_option
from pyocp.readers.other_data import refuse_columns
from pyocp.readers.text import quote_header
from pyocp.readers.text.column_names import names_in, short_names_in
from pyocp.readers.vendors import FORMATS, HEADERLESS, MARK_NAMES, is_mark, own, taq

_ACTION_WORDS = ("cancel", "correction", "action", "event", "type")
_MISSPELT = 0.75  # A name that is at least this like another, from 0 to 1, may be a misspelling of it.
# Only one column is watched, so one that names something else must not take the place of one that marks cancels.
_NO_ACTION = re.compile("(id|time|timestamp|date)$|(sec|security|asset|issue|instrument)type")
_INDEX = re.compile("index|__index_level_0__|Unnamed: 0|")  # what pandas makes of an index that has no name


def _best_format(header: Sequence[str], options: Options) -> tuple[Format, dict[str, str]]:
    found = {plain(name) for name in header}
    candidates = (
        [options.format] if options.format else [one for one in FORMATS.values() if one.title not in HEADERLESS]
    )

    def ranked(format: Format) -> tuple[tuple[int, int, bool, float], Format, dict[str, str]]:
        usual = names_in(format, found, options)
        names = short_names_in(format, header, options) | usual
        # Short names stay their vendor's when --columns spells them out.
        spelt_out = "time" in format.short_names.keys() & names.keys() and all(
            names[field] in format.names(field) for field in (names.keys() & REQUIRED) - {"symbol"}
        )
        return (len(names.keys() & REQUIRED), len(usual), spelt_out, _nearness(format, names, found)), format, names

    return max(map(ranked, candidates), key=lambda one: one[0])[1:]


def _nearness(format: Format, names: Mapping[str, str], found: set[str]) -> float:
    """How like the header's spare columns are to the one required column that it lacks, as after a misspelling."""
    lacking = [field for field in REQUIRED if field not in names]
    if len(lacking) != 1 or lacking[0] not in format.columns:
        return 0
    import difflib

    wanted, spare = plain(format.columns[lacking[0]]), found - set(map(plain, names.values()))
    likeness = max((difflib.SequenceMatcher(None, wanted, name[:40]).ratio() for name in spare), default=0)
    return likeness if likeness >= _MISSPELT else 0


def fit(header: Sequence[str], options: Options) -> float:
    """The share of the required columns that a header has."""
    if options.quotes:
        return len(quote_header.best_format(header, options)[1].keys() & OF_A_QUOTE) / len(OF_A_QUOTE)
    return len(_best_format(header, options)[1].keys() & REQUIRED) / len(REQUIRED)


def note_hidden_cancels(findings: Findings, where: str, format: Format) -> None:
    """This gives the warning. The reader marks the days and symbols as it meets them."""
    hint = f": {format.cancels_hint}" * bool(format.cancels_hint)
    text = f"there is no column {' or '.join(format.names('correction'))}, so any cancelled trades count{hint}"
    findings.add(flaws.NO_CANCELS, text, where, symbols=())


def _unread_action(header: Sequence[str], read: Collection[int]) -> int | None:
    """The column that is not read, and whose name most suggests that it marks cancels."""
    names = [(at, plain(name).replace("transaction", "")) for at, name in enumerate(header) if at not in read]
    unread = [(at, name) for at, name in names if not _NO_ACTION.search(name)]
    return next((at for word in _ACTION_WORDS for at, name in unread if word in name), None)


def _refuse_missing(
    where: str, header: Sequence[str], shown: str, format: Format, missing: list[str], options: Options
) -> None:
    if set(missing) - ({"conditions"} if options.all_regular else set()):
        refuse_columns(where, header)
    if len(missing) > 2 or {"price", "size"} <= set(missing):
        example = ",".join(f"{field}=NAME" for field in missing)
        raise UnknownFormat(
            f"{where}: {shown} is not the header of a format that pyocp reads: give --columns {example}"
        )
    for field in missing:
        fix = {"symbol": ", or give --ticker"}
        if format is own.TABLE:  # a vendor's trades are never all regular
            fix["conditions"] = ", or give --all-regular if every trade is a regular one"
        why = "Without sale conditions, odd lots and late reports would set prices. " * (field == "conditions")
        if field != "conditions" or not options.all_regular:
            raise DataError(
                f"{where}: this looks like {format.title}, but has no column {format.columns.get(field, field)}. "
                f"{why}Name one with --columns {field}=NAME{fix.get(field, '')}"
            )


def recognise(where: str, header: Sequence[str], options: Options, *, sparse: bool = False) -> Layout:
    """If `sparse`, later rows may bring more columns."""
    best, required = (quote_header.best_format, OF_A_QUOTE) if options.quotes else (_best_format, REQUIRED)
    format, names = best(header, options)
    named = list(header)
    if set(required) - names.keys() == {"time"} and (index := next(filter(_INDEX.fullmatch, header), None)) is not None:
        named[header.index(index)] = (options.format or own.TABLE).columns["time"]
        format, names = best(named, options)
    shown = ", ".join(repr(name[:30]) for name in header[:16]) + ", ..." * (len(header) > 16)
    missing = [field for field in required if field not in names and not (field == "symbol" and options.ticker)]
    if lacking := [name for field, name in options.columns.items() if names.get(field) != name]:
        if len(missing) > 1:
            refuse_columns(where, header, options.quotes)
        kind = UnknownFormat if len(missing) > max(2, len(lacking)) else DataError  # it is some other table
        raise kind(f"{where}: {columns_option(options.quotes)} names {lacking[0]!r}, but the columns are {shown}")
    if options.quotes:
        missing += [field for field in format.needs if field not in names]
        quote_header.refuse_missing(where, header, shown, format, missing)
    else:
        _refuse_missing(where, header, shown, format, missing, options)
    if "action" in options.codes and "action" not in names and not options.quotes:
        raise DataError(f"{where}: --codes has actions, but no column is read for them: give --columns action=NAME")
    if "action" in names and "id" not in names:
        raise DataError(f"{where}: there is an action column, but no id column to say which trade is meant")
    if format.columns.get("suffix") == taq.WRDS.columns["suffix"] and "suffix" not in names:
        text = f"there is no column {format.columns['suffix']}, so the classes of a stock count as one security"
        options.findings.add(flaws.NO_SUFFIX, text, where)
    layout = Layout(format, header, locate(where, named, names), date=options.date, symbol=options.ticker)
    layout.codes = options.codes
    if options.quotes:
        return layout
    if "correction" not in names:
        marks = [
            at for at, name in enumerate(header) if plain(name) in MARK_NAMES and at not in layout.columns.values()
        ]
        if marks:
            layout.columns["correction"], layout.is_mark = marks[0], is_mark
        layout.hides_cancels = format.marks_cancels and not marks and "action" not in names
    if layout.hides_cancels and not sparse:
        note_hidden_cancels(options.findings, where, format)
    shows_cancels = bool(layout.columns.keys() & {"action", "correction"})
    if not shows_cancels and (at := _unread_action(header, layout.columns.values())) is not None:
        layout.columns["unread_action"] = at
    layout.price_exponent, layout.size_exponent = (-6 * (plain(names[f]) == f"{f}e6") for f in ("price", "size"))
    if options.dedupe:
        if not names.keys() & {"id", "sequence"}:
            raise no_ids(where)
        layout.columns.setdefault("id", layout.columns.get("sequence", 0))
    return layout
