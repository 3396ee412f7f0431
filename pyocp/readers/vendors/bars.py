"""Polygon's and Alpaca's daily bars, whose pages say of all their rows what other tables say in each."""

from collections.abc import Mapping
from typing import Any

# The vendors' JSON names a bar's fields by one letter, whose case matters.
SHORT_NAMES = {"T": "symbol", "S": "symbol", "t": "timestamp", "o": "open", "h": "high", "l": "low", "c": "close"}
ADJUSTED = "adjusted"


def _fields(value: Any) -> Any:
    return vars(value) if hasattr(value, "model_dump") else value


def _is_bar(value: object) -> bool:
    fields = _fields(value)
    return isinstance(fields, Mapping) and (fields.keys() >= {*"ohlc"} or fields.keys() >= {"open", "high", "close"})


def _is_list_of_bars(value: object) -> bool:
    return isinstance(value, list) and all(map(_is_bar, value[:1]))


def _of_symbols(by_symbol: Mapping[Any, Any]) -> list[Any]:
    """Alpaca's latest bars are one to a symbol, and its others are lists."""
    lists = ((symbol, bars if isinstance(bars, list) else [bars]) for symbol, bars in by_symbol.items())
    return [
        {"symbol": symbol, **_fields(bar)} if _is_bar(bar) else None for symbol, bars in lists for bar in bars or ()
    ]


def rows_of(value: Any) -> list[Any] | None:
    """The bars of a page, or of alpaca-py's raw answer or BarSet, each with its symbol. Anything else gives None."""
    if not isinstance(value := _fields(value), Mapping):
        return None
    if len(value) == 1 and isinstance(value.get("data"), Mapping):
        value = value["data"]
    bars = value.get("bars", "")
    if bars is None or isinstance(bars, Mapping):
        return _of_symbols(bars or {})
    if _is_list_of_bars(bars):
        return _of_symbols({value.get("symbol"): bars})
    if _is_list_of_bars(results := value.get("results", "")) and results:
        shared = {key: value[key] for key in ("ticker", ADJUSTED) if key in value}
        return [shared | bar if isinstance(bar, dict) else bar for bar in results]
    is_by_symbol = all(map(_is_list_of_bars, value.values()))
    return _of_symbols(value) if is_by_symbol and any(value.values()) else None
