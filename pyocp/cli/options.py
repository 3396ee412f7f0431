"""The arguments and options that commands share."""

import datetime as dt
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from pyocp import Calendar, Rules
from pyocp.market.clock import to_date
from pyocp.market.symbol_lists import file_named
from pyocp.readers.containers.files import is_pattern, matches
from pyocp.readers.vendors import FORMATS

Command = Callable[..., None]
Decorator = Callable[[Command], Command]
FILE = click.Path(exists=True, dir_okay=False)
NEW_FILE = click.Path(dir_okay=False, path_type=Path)


class _Ticks(click.Path):
    """A file, a folder, standard input, or a pattern that the shell has left alone."""

    def __init__(self) -> None:
        super().__init__(exists=True, allow_dash=True)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not is_pattern(value):
            return super().convert(value, param, ctx)
        if not matches(value):
            self.fail(f"no file matches the pattern {value!r}.", param, ctx)
        return value


def _listed(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> list[str] | None:
    """Comma-separated, given once or many times."""
    items = [item.strip() for value in values for item in value.split(",") if item.strip()]
    if values and not items:
        raise click.BadParameter("the list is empty")
    return items or None


def _each(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> list[str] | None:
    """The values as they were given, since each belongs with the value of another option in the same place."""
    for value in values:
        if not value.replace(",", "").strip():
            raise click.BadParameter("the list is empty" if option.name == "impaired" else "the time is empty")
    return list(values) or None


def _dates(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> list[dt.date]:
    try:
        return [to_date(value) for value in _listed(context, option, values) or ()]
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def _keep_sessions(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> None:
    """--sessions is read before --closures, which makes one calendar of both."""
    context.meta["pyocp.sessions"] = _dates(context, option, values)


def _calendar(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> Calendar:
    try:
        return Calendar(closures=_dates(context, option, values), sessions=context.meta["pyocp.sessions"])
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="'--sessions'") from None


def _rules(context: click.Context, option: click.Parameter, date: str | None) -> Rules | None:
    try:
        return None if date is None else Rules(in_force_on=date)
    except ValueError as error:
        raise click.UsageError(str(error)) from None


def _list(metavar: str, help: str) -> dict[str, Any]:
    return {"metavar": metavar, "multiple": True, "callback": _listed, "help": help}


def _choice(choices: Iterable[str], help: str) -> dict[str, Any]:
    return {"type": click.Choice(list(choices)), "help": help}


# In the order of the help. Each is named as the keyword of official_closes, but for sessions, which joins the calendar.
_OPTIONS: dict[str, dict[str, Any]] = {
    "date": {"metavar": "DATE", "help": "Only this trading day; also the date of times that have none."},
    "securities": {
        "type": FILE,
        "multiple": True,
        "callback": lambda context, option, paths: paths or None,
        "help": "A TAQ master, a vendor's directory, or a table with symbol and listing. May be given many times.",
    },
    "listing": {"metavar": "EXCHANGE", "help": "The listing market of securities that are given none."},
    "prior": {"type": FILE, "help": "The prior day's closes: its output, or a table with symbol and price."},
    "actions": {"type": FILE, "multiple": True, "help": "Splits, dividends and new symbols. May be given many times."},
    "quotes": {
        "type": _Ticks(),
        "multiple": True,
        "metavar": "FILE",
        "callback": lambda context, option, paths: paths or None,
        "help": "Quotes, for the closes that are set from them: a file or a folder. May be given many times.",
    },
    "complete": {"is_flag": True, "help": "The input is the whole day, so nothing more is awaited."},
    "symbols": _list("A,B|@FILE", "Only these securities."),
    "impaired": _list("EXCHANGE[,...]", "Exchanges that cannot run their closing auction.") | {"callback": _each},
    "at": _list("TIME", "When that was determined, Eastern time: one for each --impaired, or one for all.")
    | {"callback": _each},
    "alternate": {"metavar": "EXCHANGE", "help": "The alternate exchange, if not the rule's default."},
    "impaired_symbols": _list("A,B|A..K|@FILE", "The impaired securities, if not all that the exchange lists."),
    "as_of": {"metavar": "TIME", "help": "Use only the ticks reported by this time."},
    "calendar": _list("DATE[,...]", "Market closures that the calendar does not know of.") | {"callback": _calendar},
    "sessions": _list("DATE[,...]", "Test sessions, on days when the market is closed.")
    | {"callback": _keep_sessions, "is_eager": True, "expose_value": False},
    "rules": {"metavar": "DATE", "callback": _rules, "help": "Apply the rules of this date, and not each day's own."},
    "input_format": _choice(FORMATS, "Of the trades. Default: recognised from the content."),
    "columns": {"metavar": "FIELD=NAME[,...]", "help": "Your names for columns, as in price=px,time=ts."},
    "quote_columns": {"metavar": "FIELD=NAME[,...]", "help": "The same for quotes, as in bid=b,ask=a."},
    "codes": {"type": FILE, "help": "A vendor's own codes: a table with field, code and means."},
    "ticker": {"metavar": "SYMBOL", "help": "The symbol of input that names none."},
    "timezone": {"metavar": "ZONE", "help": "The zone of times that name none. Default: Eastern."},
    "decimal": _choice(["point", "comma"], "The decimal mark, where the input leaves it open."),
    "date_order": _choice(["mdy", "dmy", "ymd"], "How to read a date like 03/04/2026."),
    "all_regular": {"is_flag": True, "help": "Input without sale conditions holds only regular trades."},
    "dedupe": {"is_flag": True, "help": "Count a repeated trade once."},
    "skip_bad_rows": {"is_flag": True, "help": "Go on past bad rows of ticks or quotes, and report them."},
    "threads": {"type": click.IntRange(min=1), "metavar": "N", "help": "Default: one for each core, up to 8."},
}

files = click.argument("files", metavar="FILE...", nargs=-1, required=True, type=_Ticks())

NOT_FINAL = 4
strict = click.option(
    "--strict", is_flag=True, help=f"Exit {NOT_FINAL} unless every close that was asked for is there, and is final."
)


def shared(*only: str, but: Iterable[str] = (), required: Iterable[str] = ()) -> Decorator:
    def decorate(command: Command) -> Command:
        for name in reversed([name for name in only or _OPTIONS if name not in but]):
            flag = {"calendar": "--closures", "rules": "--rules-of"}.get(name, "--" + name.replace("_", "-"))
            command = click.option(flag, name, required=name in required, **_OPTIONS[name])(command)
        return command

    return decorate


def output(command: Command) -> Command:
    formats = _choice(["table", "csv", "json"], "Default: a table on a terminal, JSON for -o FILE.json, else CSV.")
    command = click.option("-o", "--output", type=NEW_FILE, help="Write here, atomically.")(command)
    return click.option("--format", **formats)(command)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[str | tuple[str, ...] | None]) -> None:
    """Before the reading, which can take minutes."""
    named = [path for one in inputs for path in ([one] if isinstance(one, str) else one or ())]
    given = click.get_current_context().params
    entries = [given.get("symbol"), *(given.get("symbols") or ()), *(given.get("impaired_symbols") or ())]
    listed = [given.get("codes"), *map(file_named, entries)]
    existing = [Path(path) for path in (*named, *listed) if path and Path(path).exists()]
    existing += [path for one in named if is_pattern(one) for path in matches(one)]
    paths = list(filter(None, outputs))
    if len({path.resolve() for path in paths}) < len(paths):
        raise click.UsageError("two outputs name one file")
    for path in paths:
        if not path.parent.is_dir():
            raise click.UsageError(f"the folder {path.parent} does not exist")
        if path.is_file() and any(map(path.samefile, existing)):
            raise click.UsageError(f"{path} is also an input, and would be overwritten")
