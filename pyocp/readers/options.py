"""What a caller can say about how its input is to be read. docs/inputs.md describes each option."""

import datetime as dt
from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple, TypedDict

from pyocp.errors import CallError
from pyocp.market.findings import Findings
from pyocp.readers.formats import Format


class Codes(dict[str, dict[str, str]]):
    """A table of a vendor's own codes, checked: for each field that it has, the text that each code stands for."""


class InputOptions(TypedDict, total=False):
    input_format: str | None
    columns: str | Mapping[str, str | int] | None
    ticker: str | None
    timezone: str | None
    decimal: Literal["point", "comma"] | None
    date_order: Literal["mdy", "dmy", "ymd"] | None
    all_regular: bool
    skip_bad_rows: bool
    codes: object


class Options(NamedTuple):
    """InputOptions, checked."""

    date: dt.date | None
    findings: Findings  # where the readers of one call record what they notice
    dedupe: bool = False
    format: Format | None = None
    columns: Mapping[str, str] = {}
    ticker: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    all_regular: bool = False
    skip_bad_rows: bool = False
    quotes: bool = False  # whether the input is of quotes, and not of trades
    codes: Codes = Codes()


def columns_option(quotes: bool) -> str:
    return "--quote-columns" if quotes else "--columns"


def named_columns(
    given: str | Mapping[str, str | int], fields: Collection[str], option: str = "--columns"
) -> dict[str, str]:
    if isinstance(given, str):
        given = {field.strip(): name.strip() for field, _, name in (pair.partition("=") for pair in given.split(","))}
    for field, name in given.items():
        if field not in fields or name == "":
            raise CallError(f"{option} takes FIELD=NAME, not {field}={name}. The fields are {', '.join(fields)}")
    return {field: str(name) for field, name in given.items()}
