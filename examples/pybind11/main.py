from feeder import Feeder

import pyocp

engine = pyocp.Engine("2026-12-18")
feeders = [Feeder(engine, symbol, 1_797_627_360 * 10**9, 200_000) for symbol in ("ABC", "XYZ")]
while engine.stats()["trades"] < 400_000:
    assert (vwap := engine.vwap("XYZ")) is None or 10 <= vwap <= 10.5
for feeder in feeders:
    feeder.join()
print(engine.stats()["trades"], engine.vwap("ABC"), engine.vwap("XYZ"))
