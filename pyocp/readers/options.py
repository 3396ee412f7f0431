"""What a caller can say about how its input is to be read."""

import datetime as dt
from collections.abc import Collection, Mapping
from typing import Unpack

from pyocp import _kernel, clock
from pyocp.errors import CallError, option
from pyocp.input_options import InputOptions
from pyocp.readers.formats import FIELDS, FORMATS


class Options:
    """InputOptions, checked."""

    def __init__(self, date: dt.date | None, dedupe: bool = False, **given: Unpack[InputOptions]) -> None:
        if unknown := given.keys() - InputOptions.__annotations__:
            raise TypeError(f"there is no option named {min(unknown)!r}")
        for name, value, choices in (
            ("input-format", given.get("input_format"), tuple(FORMATS)),
            ("decimal", given.get("decimal"), ("point", "comma")),
            ("date-order", given.get("date_order"), _kernel.DATE_ORDERS),
        ):
            if value is not None and value not in choices:
                raise CallError(f"--{name} {value!r} is not one of {', '.join(choices)}")
        self.date, self.dedupe = date, dedupe
        self.format = FORMATS.get(given.get("input_format") or "")
        self.columns = named_columns(given.get("columns") or {}, FIELDS)
        with option("--ticker"):
            ticker = given.get("ticker")
            self.ticker = None if ticker is None else _kernel.symbol_bytes(ticker).decode()
        self.timezone = given.get("timezone")
        if self.timezone is not None:
            clock.zone_offsets(self.timezone)
        self.decimal: str | None = given.get("decimal")
        self.date_order: str | None = given.get("date_order")
        self.all_regular = bool(given.get("all_regular"))
        self.skip_bad_rows = bool(given.get("skip_bad_rows"))


def named_columns(given: str | Mapping[str, str | int], fields: Collection[str]) -> dict[str, str]:
    if isinstance(given, str):
        given = {field.strip(): name.strip() for field, _, name in (pair.partition("=") for pair in given.split(","))}
    for field, name in given.items():
        if field not in fields or name == "":
            raise CallError(f"--columns takes FIELD=NAME, not {field}={name}. The fields are {', '.join(fields)}")
    return {field: str(name) for field, name in given.items()}
