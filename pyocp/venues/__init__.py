"""Models of three venues' order handling, under their rules of 2016. Only the names listed here are public."""

from pyocp import pickles
from pyocp.venues.arca import Arca
from pyocp.venues.arca_rules import ArcaRules
from pyocp.venues.byx import Byx
from pyocp.venues.chx import Chx
from pyocp.venues.events import Auction, Event, Imbalance, Quote

__all__ = ["Arca", "ArcaRules", "Auction", "Byx", "Chx", "Event", "Imbalance", "Quote"]
pickles.export(globals())
