"""Alpaca's corporate actions, which come as a list for each kind, and each kind has columns of its own."""

import re
from collections.abc import Mapping
from typing import Any

KIND = "corporate_action_type"  # This is the name that alpaca-py's frames and objects give to a row's kind.

# For each kind that is applied, the names that each field may have. The first that a row has filled is taken.
_SPLIT: dict[str, tuple[str, ...]] = {
    "date": ("ex_date",),
    "symbol": ("new_symbol", "symbol"),
    "old_symbol": ("symbol",),
    "split_to": ("new_rate",),
    "split_from": ("old_rate",),
}
READ: dict[str, dict[str, tuple[str, ...]]] = {
    "forward_splits": _SPLIT,
    "reverse_splits": _SPLIT,
    "stock_dividends": {"date": ("ex_date",), "symbol": ("symbol",), "stock_dividend": ("rate",)},
    "cash_dividends": {
        "date": ("ex_date",),
        "symbol": ("symbol",),
        "dividend": ("rate",),
        "payment": ("id",),
        "currency": ("currency",),
    },
    "name_changes": {"date": ("process_date",), "symbol": ("new_symbol",), "old_symbol": ("old_symbol",)},
}
OPTIONAL = frozenset(["payment", "currency", "old_symbol"])
# Of any other kind, only the day is read, and the security whose terms change.
OTHER: dict[str, tuple[str, ...]] = {
    "date": ("ex_date", "effective_date", "process_date"),
    "symbol": ("symbol", "source_symbol", "acquiree_symbol", "old_symbol"),
}
_KINDS = frozenset(READ) | {
    *("unit_splits", "spin_offs", "cash_mergers", "stock_mergers", "stock_and_cash_mergers"),
    *("redemptions", "worthless_removals", "rights_distributions"),
}


def kind_named(cell: str) -> str:
    """A page names each kind in the plural, and a request in the singular."""
    return re.sub(r"[\s-]+", "_", cell.lower()).removesuffix("s") + "s"


def by_kind(value: Any) -> Mapping[str, Any] | None:
    """The lists of a page, of alpaca-py's raw answer, or of its CorporateActionsSet. Anything else gives None."""
    if not isinstance(value, Mapping):
        value = vars(value).get("data") if hasattr(value, "model_dump") else None
    if not isinstance(value, Mapping):
        return None
    if "corporate_actions" in value:
        lists = value["corporate_actions"] or {}
    elif _KINDS.isdisjoint(value):
        return None
    else:
        lists = value
    if not isinstance(lists, Mapping) or not all(rows is None or isinstance(rows, list) for rows in lists.values()):
        return None
    return {kind: rows for kind, rows in lists.items() if rows}
