"""The keyword options that say how ticks are to be read. docs/inputs.md describes each."""

from collections.abc import Mapping
from typing import Literal, TypedDict


class InputOptions(TypedDict, total=False):
    input_format: str | None
    columns: str | Mapping[str, str | int] | None
    ticker: str | None
    timezone: str | None
    decimal: Literal["point", "comma"] | None
    date_order: Literal["mdy", "dmy", "ymd"] | None
    all_regular: bool
    skip_bad_rows: bool
