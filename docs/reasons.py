"""Writes reasons.md, beside this file, from the source's own tables."""

import re
from pathlib import Path

from pyocp.market.flaws import FLAWS, Reach
from pyocp.market.securities import STATUSES
from pyocp.rules.doubts import DOUBTS
from pyocp.rules.notes import NOTES, SETTING
from pyocp.rules.reason import Reason
from pyocp.rules.reasons import UNNAMED
from pyocp.rules.short_sale_doubts import OWN_NOTES

_WORDS = {"listing": "LISTING", "alternate": "ALTERNATE", "settles": "16:15", "last_sale": "PRICE"}
_PAGE = """# Reasons

Each note of a close has a name in its field `reasons`, and each `DataWarning` has one in its attribute `reason`.
The wording of a note may change, but its name does not. [Status](status.md) explains the checks. The advice here
names flags, and in Python it names keywords. LISTING and ALTERNATE stand for those exchanges' names.

`docs/reasons.py` writes this page.

## Reasons that decide a status

A close that such a reason cannot change keeps its status. It may still get the note,
as where a missing trade could have triggered the short sale test.

| Name | Status | Can change | Meaning | What to do |
|---|---|---|---|---|
{doubts}

The short sale test gives some of those, and these of its own.

| Name | Meaning | What to do |
|---|---|---|
{short_sale}

## Notes that leave the status as it is

| Name | Meaning | What to do |
|---|---|---|
{notes}
| `{setting}NAME` | The [setting](rules.md#settings) of that name was changed, and could bear on this close | |
| `{unnamed}` | The close is from an earlier release's pickle, and this release has no such note | |

## Warnings that change no close

| Name | Meaning |
|---|---|
{warnings}
"""


def _sentence(text: str) -> str:
    text = re.sub(r"--[a-z-]+", lambda flag: f"`{flag[0]}`", text) if "`" not in text else text
    return text[:1].upper() + text[1:]


def _meaning_and_advice(note: str, remedy: str = "") -> list[str]:
    meaning, _, advice = note.removeprefix("provisional: ").format_map(_WORDS).partition(": ")
    if not advice.startswith(("give", "if", "mend", "keep", "write", "correct", "check", "spell")):
        meaning, advice = ": ".join(filter(None, [meaning, advice])), ""
    return [_sentence(meaning), _sentence(remedy or advice)]


def _rows(rows: list[list[str]]) -> str:
    """A reason that can be told in two ways has one row, which is its first."""
    first = {name: cells for name, *cells in reversed(rows)}
    names = dict.fromkeys(name for name, *_ in rows)
    return "\n".join(f"| `{name}` | {' | '.join(first[name])} |".replace("|  |", "| |") for name in names)


def _doubt(reason: Reason) -> list[str]:
    status = "" if reason.reach is Reach.SHORT_SALE else STATUSES[reason.status]
    return [reason.name, status, _sentence(reason.reach.value), *_meaning_and_advice(reason.note, reason.remedy)]


def page() -> str:
    return _PAGE.format(
        doubts=_rows(list(map(_doubt, DOUBTS))),
        short_sale=_rows([[name, *_meaning_and_advice(note)] for name, note in OWN_NOTES.items()]),
        notes=_rows([[one.name, *_meaning_and_advice(one.note)] for one in NOTES if not one.name.startswith(SETTING)]),
        warnings=_rows([[flaw.name, flaw.note] for flaw in FLAWS.values() if flaw.reach is Reach.NONE]),
        setting=SETTING,
        unnamed=UNNAMED,
    )


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page())
