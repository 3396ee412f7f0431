from array import array

from handler import Handler

import pyocp

engine = pyocp.Engine("2026-12-18")
Handler(engine).trades(b"XYZ", 1_797_627_360 * 10**9, array("q", [10_000_000, 10_010_000, 10_050_000]))
print(engine.vwap("XYZ"), engine.last_sale("XYZ"))
