"""`pyocp auction`."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pyocp.cli import options
from pyocp.cli.output import chosen_format, emit, emit_report, format_rows, json_members
from pyocp.cli.terminal import reporting
from pyocp.errors import CallError, DataError, option, some
from pyocp.market import clock, flaws
from pyocp.market.findings import notice
from pyocp.market.prices import format_millionths
from pyocp.market.securities import symbol_names
from pyocp.readers.dispatch import checked_options
from pyocp.readers.reference.orders import OrderRow, read_orders
from pyocp.results.atomic import write_atomically

if TYPE_CHECKING:
    from pyocp.venues import Arca, Auction

_REFERENCES = {
    "closing": "--last-sale or --prior-close",
    "core_open": "--prior-close, or a narrow --bid and --ask",
    "early_open": "--prior-close",
    "trading_halt": "--last-sale or --prior-close",
}
_FULL_DAY = dt.date(2016, 1, 11)  # stands in when no date is given, and is never shown


@click.command(short_help="Price an NYSE Arca auction from its orders.")
@click.argument("orders", type=click.Path(exists=True, dir_okay=False, allow_dash=True))
@click.option("--auction", "kind", type=click.Choice([*_REFERENCES, "ipo"]), default="closing", show_default=True)
@click.option("--last-sale", metavar="PRICE", help="The day's last round-lot trade.")
@click.option("--prior-close", metavar="PRICE", help="The prior day's official close.")
@click.option("--ipo-price", metavar="PRICE", help="The price given to the exchange for an IPO.")
@click.option("--bid", metavar="PRICE", help="The national best bid.")
@click.option("--ask", metavar="PRICE", help="The national best offer.")
@click.option("--short-sale-restricted", "restricted", is_flag=True, help="The short sale price test is in force.")
@click.option("--round-lot", type=click.IntRange(min=1), default=100, metavar="SHARES", help="For --prints.")
@click.option("--symbol", help="The security, where the file has several or --prints is given.")
@click.option("--date", metavar="DATE", help="The trading day. Default: that of the times, or a full day.")
@click.option("--prints", type=options.NEW_FILE, help="Write a closing auction's 6 and M prints here, as ticks.")
@click.option("--columns", metavar="FIELD=NAME[,...]", help="Your names for columns, as in price=px,size=lots.")
@options.shared("decimal", "date_order")
@options.output
def auction(orders: str, format: str | None, output: Path | None, prints: Path | None, **given: Any) -> None:
    """Print the price, the imbalance and the fills of an auction of ORDERS, under Rule 7.35P as of 2016.

    ORDERS is a table with side, size and price, which is empty for a market order. It may have id, type, display, time
    and action. Nothing trades before the auction.
    """
    from pyocp.venues import replay

    options.check_outputs([output, prints], [orders])
    with reporting():
        spelling = {name: given.pop(name) for name in ("decimal", "date_order")}
        date, symbol = given.pop("date"), given.pop("symbol")
        day, rows = read_orders(
            orders, checked_options(date and clock.to_date(date), **spelling), given.pop("columns"), _FULL_DAY
        )
        symbol, rows = _of_one_security(orders, rows, symbol)
        if prints is not None and (given["kind"] != "closing" or symbol is None or (day == _FULL_DAY and not date)):
            raise CallError("--prints is for a closing auction, and needs --symbol and --date unless the file has them")
        venue = replay.prepare(day, symbol or "UNNAMED", **given)
        result, outcomes = replay.run(venue, given["kind"], rows)
        if result.reference_price is None and given["kind"] != "ipo":
            notice(flaws.AUCTION_INPUT, "there is no reference price: give " + _REFERENCES[given["kind"]])
        if prints is not None:
            with write_atomically(prints) as file:
                file.write(_as_ticks(venue).encode())
        if chosen_format(format, output) == "json":
            listed = format_rows(replay.Outcome._fields, outcomes, "json").rstrip()
            emit(f'{{{json_members(result._fields[1:-1], result[1:-1])}, "orders": {listed}}}\n', output)
        else:
            emit_report(replay.Outcome._fields, outcomes, _summary(result), format, output)


def _of_one_security(name: str, rows: list[OrderRow], symbol: str | None) -> tuple[str | None, list[OrderRow]]:

    found = sorted({row.symbol for row in rows if row.symbol})
    if symbol is None and len(found) > 1:
        raise CallError(f"{name} has orders in {some(found)}: give --symbol")
    with option("--symbol"):
        symbol = next(iter(found), None) if symbol is None else symbol_names(symbol)[0].decode()
    if not (rows := [row for row in rows if row.symbol in (None, symbol)]):
        raise DataError(f"{name} has no orders" + f" in {symbol}" * bool(found))
    return symbol, rows


def _summary(result: "Auction") -> str:
    name = result.auction.replace("_", " ").title().replace("Ipo", "IPO")
    traded = "nothing trades" if result.price is None else f"{result.matched_volume:,} shares at {result.price}"
    left = f"{result.total_imbalance:,} to {result.side}, {result.market_imbalance:,} of them at market"
    return (
        f"{name} Auction: {traded}.\nImbalance: {left if result.side else 'none'}.\n"
        f"Reference price: {result.reference_price or 'none'}."
    )


def _as_ticks(venue: "Arca") -> str:
    lines = (
        f"{clock.format_time(int(tick['time']))},{tick['symbol'].decode()},{format_millionths(int(tick['price_e6']))},"
        f"{tick['size_e6'] // 10**6},{tick['conditions'].decode()},{tick['exchange'].decode()}\n"
        for tick in venue.closing_ticks()
    )
    return "time,symbol,price,size,conditions,exchange\n" + "".join(lines)
