from feeder import Feeder, ShortOrderCheck

import pyocp

engine = pyocp.Engine("2026-12-18")
feeders = [Feeder(engine, symbol, 1_797_627_360 * 10**9, 200_000) for symbol in ("ABC", "XYZ")]
while engine.stats()["trades"] < 400_000:
    assert (vwap := engine.vwap("XYZ")) is None or 10 <= vwap <= 10.5
for feeder in feeders:
    feeder.join()
print(engine.stats()["trades"], engine.vwap("ABC"), engine.vwap("XYZ"))

engine.trade("XYZ", "15:57", 10, 100, "", "D")  # A busy tape with no trade from FINRA would be in doubt.
engine.add_security("ABC", prior_close=12)  # Its trades at 10 are more than a tenth below this.
engine.add_security("XYZ", prior_close=10)
check, bid = ShortOrderCheck(engine), 10_000_000
print(check.allows("ABC", bid, bid), check.allows("ABC", bid + 10_000, bid), check.allows("XYZ", bid, bid))
