"""What the vendors' modules make of their codes."""

import pytest
import vendors

from pyocp.readers.vendors import TRADES, alpaca, polygon, taq


@pytest.mark.parametrize(("number", "letter"), [(1, "A"), (2, "B"), (3, "C"), ("2.0", "B"), (None, None)])
def test_json_passes_on_each_tape(number, letter):
    assert TRADES.from_stream(vendors.polygon_messages()[1] | {"z": number})["tape"] == letter
    assert polygon.MESSAGES.from_row(vendors.polygon_rows()[0] | {"tape": number}, "XYZ")["tape"] == letter
    message = vendors.alpaca_messages()[1] | {"z": letter}
    assert TRADES.from_stream(message)["tape"] == alpaca.MESSAGES.from_row(message, "XYZ")["tape"] == letter


def test_taqs_types_of_exchange_traded_product():
    assert [kind for kind in ("A", "ETF", "ETN", "ETS", "ETV", "") if not taq.is_etp(kind)] == ["A", ""]
