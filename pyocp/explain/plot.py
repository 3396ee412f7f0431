"""The last minutes of one security, as a picture."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyocp.errors import CallError
from pyocp.explain.quotes import Quotes
from pyocp.explain.trades import Trades
from pyocp.market import clock
from pyocp.results.atomic import write_atomically
from pyocp.results.close import Close

_MINUTE = 60 * clock.SECOND
# Okabe and Ito's colours, which stay apart for colour-blind readers.
_BLUE, _GREY, _RED, _ORANGE, _GREEN = "#0072b2", "#999999", "#d55e00", "#e69f00", "#009e73"
_SKY, _PURPLE = "#56b4e9", "#cc79a7"


def draw(close: Close, trades: Trades, quotes: Quotes | None, path: str | os.PathLike[str]) -> None:
    try:
        from matplotlib.figure import Figure
        from matplotlib.ticker import MultipleLocator
    except ImportError:
        raise CallError("a plot needs matplotlib, which pyocp's `plot` extra installs") from None
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    format = Path(path).suffix[1:].lower()
    if format not in figure.canvas.get_supported_filetypes():
        raise CallError(f"{os.fspath(path)}: a plot's name must end in the suffix of a format, such as .png or .svg")
    axes, session, found = figure.add_subplot(), trades.session, trades.all
    minutes, prices = (found["time"] - session.close) / _MINUTE, found["price"] / 1e6
    window, nbbos = ((session.window - session.close) / _MINUTE, 0.0), quotes.midpoints if quotes else ()
    closing = clock.to_datetime(session.close)
    edges = (
        [(time - closing).total_seconds() / 60 for time in [*(one.time for one in nbbos), quotes.end]] if quotes else []
    )
    window = (edges[0], edges[-1]) if quotes else window
    left, right = window[0] - 2, min(20, minutes[found["closing_print"]].max(initial=0)) + 0.75
    announced = found["about_close"] & ~found["closing_print"]
    shown = (minutes >= left) & (minutes <= right) & (prices > 0) & ~announced
    prints, excluded = found["closing_print"] & ~trades.busted, ~trades.eligible & ~trades.busted

    # One stray odd lot must not flatten the rest, so those far out are drawn on the edge.
    telling = [*prices[shown & (~excluded | prints)], *([float(close.price)] if close.price else [])]
    telling += [float(side) for one in nbbos if not one.left_out for side in (one.bid, one.ask) if side]
    every = [*telling, *prices[shown], *(float(side) for one in nbbos for side in (one.bid, one.ask) if side)] or [0.0]
    low, high = min(telling or every), max(telling or every)
    reach = max(high - low, high / 100)
    low, high = max(low - reach, min(every)), min(high + reach, max(every))
    margin = max((high - low) / 10, high / 5000, 0.0001)
    area = 12 + 110 * np.sqrt(found["size"] / max(1, found["size"][shown & ~prints].max(initial=0))).clip(max=1)

    def scatter(rows: NDArray[np.bool_], label: str, size: Any = None, **style: Any) -> None:
        if (rows := rows & shown).any():
            sizes = area[rows] if size is None else size
            axes.scatter(minutes[rows], prices[rows].clip(low, high), sizes, label=f"{label} ({rows.sum():,})", **style)

    outside = (prices < low) | (prices > high)
    axes.axvspan(*window, color=_BLUE, alpha=0.07, linewidth=0, label="quotes' window" if quotes else "VWAP window")
    if quotes:
        for name, color, sides in (("bid", _SKY, [q.bid for q in nbbos]), ("offer", _PURPLE, [q.ask for q in nbbos])):
            heights = np.array([float(side or "nan") for side in sides])
            axes.stairs(heights, edges, baseline=None, color=color, linewidth=1.3, label=name)
        if gaps := [(edges[at], edges[at + 1] - edges[at]) for at, one in enumerate(nbbos) if one.left_out]:
            span = low - margin, high - low + 2 * margin
            axes.broken_barh(gaps, span, color=_GREY, alpha=0.25, linewidth=0, label="quotes left out")
    scatter(excluded & ~prints & ~outside, "excluded", facecolors="none", edgecolors=_GREY, linewidths=0.7)
    scatter(excluded & ~prints & outside, "excluded, off the scale", 30, marker="d", color=_GREY)
    scatter(trades.eligible & ~prints, "eligible", color=_BLUE, alpha=0.65, linewidths=0)
    scatter(trades.busted, "busted", 70, marker="x", color=_RED, linewidths=2)
    scatter(prints & ~excluded, "closing print", 190, marker="*", color=_ORANGE, edgecolors="black", linewidths=0.5)
    scatter(prints & excluded, "closing print, left out", 190, marker="*", facecolors="none", edgecolors=_RED)
    if close.price is not None:
        axes.axhline(float(close.price), color=_GREEN, linewidth=1.5, label=f"close: {close.price}")

    axes.set(xlim=(left, right), ylim=(low - margin, high + margin), xlabel="Eastern time", ylabel="Price ($)")
    axes.xaxis.set_major_locator(MultipleLocator(max(1, round((right - left) / 9))))
    axes.xaxis.set_major_formatter(lambda at, _: f"{clock.to_datetime(session.close + round(at * _MINUTE)):%H:%M}")
    axes.ticklabel_format(axis="y", useOffset=False, style="plain")
    axes.spines[["top", "right"]].set_visible(False)
    title = f"{close.symbol} on {close.date}: {close.price or 'no price'}, {close.method}"
    axes.set_title(f"{title} ({close.rule})" if close.rule else title, loc="left", parse_math=False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    with write_atomically(path) as file:
        figure.savefig(file, format=format, dpi=110, metadata={"Software": None} if format == "png" else None)
