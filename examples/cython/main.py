from array import array

from handler import Handler

import pyocp

engine = pyocp.Engine("2026-12-18")
engine.add_security("XYZ", prior_close=12)
handler = Handler(engine)
handler.trades(b"XYZ", 1_797_627_360 * 10**9, array("q", [10_000_000, 10_010_000, 10_050_000]))
print(engine.vwap("XYZ"), engine.last_sale("XYZ"))
print(handler.last_sale_e6(b"XYZ"), handler.may_sell_short(b"XYZ", 10_050_000, 10_050_000))
