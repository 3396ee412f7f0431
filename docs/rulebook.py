"""Writes rulebook.md, beside this file, from the source's own tables."""

import datetime as dt
from pathlib import Path

from pyocp.market import tape_history
from pyocp.market.exchanges import exchange_name
from pyocp.rules.rulebook import ALWAYS, OTHERS, RULEBOOK, Basis, Part, Period

_BASES = {Basis.READ: "Yes", Basis.READING: "No", Basis.UNKNOWN: "No, and the rule is unknown"}
_PAGE = """# The rulebook

Each close follows the rule that was in force for its listing market on its date. The first step that has a price sets
the close, and [the closing rules](rules.md) say what each step is. A row holds until that market's next row.

Where the rule is unknown, the steps are those of the nearest rule that we have, and a calculated close is doubtful.

`docs/rulebook.py` writes this page.

## An ordinary day

{ordinary}

## An exchange-traded product with no closing auction

These steps, which are [from quotes](quotes.md), come straight after the closing auction.

{products}

## An impaired listing market

An impairment that is determined after the cut-off skips `alternate_close`.

{impaired}

## The tape

| Fact | From | | Source |
|---|---|---|---|
{facts}
"""


def _since(date: dt.date) -> str:
    return "The start" if date == ALWAYS else str(date)


def _row(*cells: str) -> str:
    return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)


def _period(period: Period) -> str:
    markets = "Any other" if period.markets == OTHERS else ", ".join(map(exchange_name, period.markets))
    citation = period.citation.format(market="LISTING", paragraph="(ii) or (iii)", words="").rstrip(": ")
    steps = ", ".join(f"`{step}`" for step in period.steps)
    return _row(markets, _since(period.since), steps, citation, _BASES[period.basis], period.source)


def _part(part: Part) -> str:
    header = ["| Listing | From | Steps | Cited as | Text read | Source |", "|---|---|---|---|---|---|"]
    return "\n".join([*header, *(_period(period) for period in RULEBOOK if period.part is part)])


def _facts() -> str:
    tables = (
        ("Time allowed to report a trade", tape_history.REPORTING_GRACE, lambda grace: f"{grace.seconds} seconds"),
        ("The short sale test", tape_history.SHORT_SALE_TEST, lambda exists: "In force" if exists else "None"),
        ("`I`", tape_history.LETTERS_IN_USE, lambda old: "An eligible trade" if old else "An odd lot"),
        ("`V` on UTDF", tape_history.LETTERS_THAT_COUNT, lambda old: "Sets the last sale" if old else "Does not"),
    )
    return "\n".join(
        _row(name, _since(fact.since), shown(fact.value), fact.source)
        for name, facts, shown in tables
        for fact in facts
    )


def page() -> str:
    return _PAGE.format(facts=_facts(), **{part.name.lower(): _part(part) for part in Part})


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page())
