"""Works out the format of a table of quotes from its header."""

import re
from collections.abc import Sequence

from pyocp.errors import DataError, UnknownFormat
from pyocp.readers.formats import OF_A_QUOTE, Format, plain
from pyocp.readers.options import Options
from pyocp.readers.other_data import refuse_columns
from pyocp.readers.text.column_names import names_in, short_names_in
from pyocp.readers.vendors import QUOTE_FORMATS

_VENUE = re.compile("ex|exch|exchange(id|code)?|venue|mic|marketcenter|participant")


def best_format(header: Sequence[str], options: Options) -> tuple[Format, dict[str, str]]:
    found = {plain(name) for name in header}

    def first_that_fits(formats: Sequence[Format]) -> tuple[tuple[int, int], Format, dict[str, str]]:
        named = [(one, short_names_in(one, header, options) | names_in(one, found, options)) for one in formats]
        format, names = max(named, key=lambda one: (len(one[1].keys() & OF_A_QUOTE), one[1].keys() >= {*one[0].needs}))
        return (len(names.keys() & OF_A_QUOTE), len(names)), format, names

    families = [
        one for name, one in QUOTE_FORMATS.items() if options.format in one or (not options.format and name != "lean")
    ]
    _, format, names = max(map(first_that_fits, families), key=lambda one: one[0])
    return format._replace(quotes="venue") if format.quotes == "nbbo" and "exchange" in names else format, names


def refuse_missing(where: str, header: Sequence[str], shown: str, format: Format, missing: list[str]) -> None:
    """It also refuses what may be venues' quotes, which would pass for the NBBO."""
    by_venue = ", and exchange=NAME if each row is one venue's quote" * (format.quotes != "venue")
    if missing:
        refuse_columns(where, header, quotes=True)
    if len(set(missing) & {*OF_A_QUOTE}) > 1:
        example = ",".join(f"{field}=NAME" for field in missing if field in OF_A_QUOTE)
        raise UnknownFormat(
            f"{where}: {shown} is not the header of quotes that pyocp reads: give --quote-columns {example}{by_venue}"
        )
    for field in missing:
        start = f"{where}: this looks like {format.title}, but has no column {format.columns[field]}."
        if field in format.needs:
            raise DataError(f"{start} The NBBO cannot be built without it: export the quotes again with that column")
        advice = ", or give --ticker" if field == "symbol" else by_venue
        raise DataError(f"{start} Name one with --quote-columns {field}=NAME{advice}")
    venue = next((name for name in header if _VENUE.fullmatch(plain(name))), None)
    if venue and format.quotes == "nbbo":
        raise DataError(
            f"{where}: if {venue!r} says whose quote each row is, give --quote-columns exchange={venue}. "
            "If the rows are the NBBO, leave that column out"
        )
