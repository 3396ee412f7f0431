"""The public interface as lines of text. A later release may add lines, and must keep every one."""

import csv
import dataclasses
import inspect
import io
import json
import re
from pathlib import Path

import click
import pyarrow
from click.testing import CliRunner

import pyocp
import pyocp.venues
from pyocp.cli import main

ROOT = Path(__file__).parents[2]
TICKS, SECURITIES, ORDERS = (str(ROOT / "examples" / f"{name}.csv") for name in ("ticks", "securities", "orders"))
DAY = [TICKS, "--securities", SECURITIES]
OUTAGE = ["--impaired", "NYSE", "--at", "15:20"]
OUTPUTS = {
    "close": ["close", *DAY],
    "verify": ["verify", *DAY, *OUTAGE],
    "drill": ["drill", *DAY, "--impaired", "NYSE"],
    "auction": ["auction", ORDERS, "--last-sale", "10.04"],
}
DUNDERS = ("__init__", "__len__", "__iter__", "__contains__", "__getitem__", "__arrow_c_stream__")
MADE_BY_PYOCP = ("Closes", "Explanation", "Watch")
STABLE_HEADERS = ("tick.hpp", "quote.hpp", "facts.hpp", "live_book.hpp", "embed.hpp", "embed.pxd")


def parameters(name, function):
    found = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    named = [one for one in found if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)]
    yield f"{name} requires ({', '.join(one.name for one in named if one.default is one.empty)})"
    for place, one in enumerate(named):
        default = "" if one.default is one.empty else f" = {one.default!r}"
        yield f"{name} takes {one.name}{default}"
        if one.kind is not one.KEYWORD_ONLY:
            yield f"{name} takes {one.name} in place {place}"
    for one in found:
        if one.kind is one.VAR_KEYWORD:
            for options in getattr(one.annotation, "__args__", ()):
                yield from (f"{name} takes {option}" for option in options.__annotations__)


def in_order(name, fields):
    return (f"{name} has {field} in place {place}" for place, field in enumerate(fields))


def members(name, cls):
    yield from (f"{name} is a {base.__name__}" for base in cls.__mro__ if base.__module__ == "builtins")
    if issubclass(cls, Exception):
        return
    if issubclass(cls, tuple):
        yield from in_order(name, cls._fields)
        return
    if dataclasses.is_dataclass(cls):
        yield from (f"{name} has {field.name}" for field in dataclasses.fields(cls) if field.name[0] != "_")
    for member, value in inspect.getmembers(cls):
        if member[0] != "_" or member in DUNDERS:
            yield f"{name} has {member}"
            # Only pyocp makes results, so how it does is its own affair.
            if callable(value) and not (member == "__init__" and cls.__name__ in MADE_BY_PYOCP):
                yield from parameters(f"{name}.{member}", value)


def python():
    for module in (pyocp, pyocp.venues):
        for name in module.__all__:
            value, name = getattr(module, name), f"{module.__name__}.{name}"
            yield f"{name} exists"
            if inspect.isclass(value):
                yield from members(name, value)
            elif callable(value):
                yield from parameters(name, value)
    for name, (kind, offset) in pyocp.TICK_DTYPE.fields.items():
        yield f"pyocp.TICK_DTYPE has {name} as {kind} at {offset} of {pyocp.TICK_DTYPE.itemsize}"


def returned():
    engine = pyocp.Engine("2026-12-18", listing="NYSE")
    engine.add_security("XYZ", prior_close=12)
    engine.ingest(TICKS)
    closes, why = engine.official_closes(), engine.official_close("XYZ").explain()
    fund = pyocp.Engine("2026-12-18", listing="Arca")
    fund.ingest(ROOT / "examples/funds.csv")
    fund.ingest_quotes(ROOT / "examples/quotes.csv")
    quotes = fund.official_close("FUND").explain().quotes
    for value in (why, why.steps[0], why.moves[0], why.short_sale.trade, quotes, quotes.midpoints[0], engine.watch()):
        yield from members(type(value).__name__, type(value))
    arca = pyocp.venues.Arca("2016-01-11", "XYZ")
    yield from (f"pyocp.venues.Arca has {name}" for name in vars(arca) if name[0] != "_")
    for name in ("stats", "packet_stats"):
        yield from (f"Engine.{name} gives {key}" for key in getattr(engine, name)())
    yield from (f"Engine.reference_data gives {key}" for key in engine.reference_data("XYZ"))
    yield from in_order("Explanation.to_csv", why.to_csv().partition("\n")[0].split(","))
    yield from in_order("Closes.to_prints", closes.to_prints().strip().split(","))
    yield from in_order("Closes.to_numpy", (f"{name} as {kind}" for name, kind in closes.to_numpy().dtype.descr))
    yield from in_order("Closes in Arrow", (f"{field.name} as {field.type}" for field in pyarrow.table(closes).schema))


def commands():
    for name, command in main.commands.items():
        arguments = [one for one in command.params if isinstance(one, click.Argument)]
        yield from in_order(f"pyocp {name}", (one.name for one in arguments))
        yield f"pyocp {name} requires ({', '.join(one.opts[-1] for one in command.params if one.required)})"
        for option in (one for one in command.params if one not in arguments):
            for flag in option.opts:
                for more in ("", "...")[: 1 + option.multiple]:  # one that may be repeated may also be given once
                    yield f"pyocp {name} takes {flag}{'' if option.is_flag else ' VALUE'}{more}"
                yield from (f"pyocp {name} takes {flag} {choice}" for choice in getattr(option.type, "choices", ()))


def fields():
    def output(*arguments):
        return CliRunner().invoke(main, arguments, catch_exceptions=False).stdout

    for name, arguments in OUTPUTS.items():
        yield from in_order(f"pyocp {name} as CSV", next(csv.reader(io.StringIO(output(*arguments, "--format=csv")))))
    for name, arguments in (OUTPUTS | {"announce": ["announce", "--date", "2026-12-18", *OUTAGE]}).items():
        found = json.loads(output(*arguments, "--format=json"))
        yield from (f"pyocp {name} as JSON has {key}" for key in (found[0] if isinstance(found, list) else found))


def headers():
    """What they declare is held by stable_headers.cpp."""
    folder = Path(pyocp.get_include(), "pyocp")
    yield from (f"pyocp/{name} exists" for name in STABLE_HEADERS if (folder / name).is_file())
    declared = (folder / "embed.pxd").read_text()
    yield from (f"pyocp/embed.pxd declares {line}" for line in re.findall(r"(?m)^ +(\S.*)", declared))


def interface():
    return sorted({*python(), *returned(), *commands(), *fields(), *headers()})
