"""NYSE's TAQ: the daily files and their master, WRDS's copy, and the monthly files."""

from pyocp import _kernel
from pyocp.errors import DataError
from pyocp.market.exchanges import FINRA
from pyocp.readers.directories import DirectoryFormat
from pyocp.readers.formats import Format

DAILY = Format(
    "Daily TAQ",
    {
        "date": "Date",
        "time": "Time",
        "symbol": "Symbol",
        "price": "Trade Price",
        "size": "Trade Volume",
        "conditions": "Sale Condition",
        "exchange": "Exchange",
        "facility": "Trade Reporting Facility",
        "id": "Trade Id",
        "correction": "Trade Correction Indicator",
        "sequence": "Sequence Number",
        "source": "Source of Trade",
    },
    time_digits="packed_clock",
    timezone="Eastern",
    text_ids=True,
    marks_cancels=True,
    dated_by_name=True,
    trailer="END",
)
WRDS = Format(
    "WRDS TAQ",
    {
        "date": "DATE",
        "time": "TIME_M",
        "symbol": "SYM_ROOT",
        "suffix": "SYM_SUFFIX",
        "price": "PRICE",
        "size": "SIZE",
        "conditions": "TR_SCOND",
        "exchange": "EX",
        "facility": "TR_RF",
        "id": "TR_ID",
        "correction": "TR_CORR",
        "sequence": "TR_SEQNUM",
        "source": "TR_SOURCE",
    },
    timezone="Eastern",
    text_ids=True,
    marks_cancels=True,
)
MONTHLY = Format(
    "monthly TAQ",
    {
        "date": "DATE",
        "time": "TIME",
        "symbol": "SYMBOL",
        "price": "PRICE",
        "size": "SIZE",
        "conditions": "COND",
        "exchange": "EX",
        "correction": "CORR",
    },
    short_names={"correction": "CR"},
    marks_cancels=True,
)

_QUOTE = {"sequence": "Sequence_Number", "indicator": "National_BBO_Ind", "source": "Source_Of_Quote"}
_QUOTE |= {field: DAILY.columns[field] for field in ("date", "time", "symbol")}
DAILY_BBO = DAILY._replace(
    title="Daily TAQ's BBO file",
    columns=_QUOTE
    | {"bid": "Bid_Price", "bid_size": "Bid_Size", "ask": "Offer_Price", "ask_size": "Offer_Size"}
    | {"exchange": "Exchange", "quote_condition": "Quote_Condition"}
    | {"luld": "LULD_BBO_Indicator", "status": "Security_Status_Indicator"},
    marks_cancels=False,
    quotes="venue",
    needs=["exchange", "quote_condition"],
)
DAILY_NBBO = DAILY_BBO._replace(
    title="Daily TAQ's NBBO file",
    columns=_QUOTE
    | {"bid": "Best_Bid_Price", "bid_size": "Best_Bid_Size", "ask": "Best_Offer_Price", "ask_size": "Best_Offer_Size"}
    | {"own_bid": "Bid_Price", "own_ask": "Offer_Price"},
    quotes="appended",
    needs=[],
)
_WRDS_QUOTE = {"sequence": "QU_SEQNUM", "indicator": "NATBBO_IND", "source": "QU_SOURCE"}
_WRDS_QUOTE |= {field: WRDS.columns[field] for field in ("date", "time", "symbol", "suffix")}
WRDS_BBO = WRDS._replace(
    title="WRDS's cqm",
    columns=_WRDS_QUOTE
    | {"bid": "BID", "bid_size": "BIDSIZ", "ask": "ASK", "ask_size": "ASKSIZ"}
    | {"exchange": "EX", "quote_condition": "QU_COND", "luld": "LULD_BBO_INDICATOR", "status": "SECSTAT_IND"},
    marks_cancels=False,
    quotes="venue",
    needs=DAILY_BBO.needs,
)
WRDS_NBBO = WRDS_BBO._replace(
    title="WRDS's nbbom",
    columns=_WRDS_QUOTE
    | {"bid": "BEST_BID", "bid_size": "BEST_BIDSIZ", "ask": "BEST_ASK", "ask_size": "BEST_ASKSIZ"}
    | {"own_bid": "BID", "own_ask": "ASK"},
    quotes="appended",
    needs=[],
)
WRDS_COMPLETE_NBBO = WRDS_NBBO._replace(
    title="WRDS's complete_nbbo",
    columns=_WRDS_QUOTE
    | {"bid": "BEST_BID", "bid_size": "BEST_BIDSIZESHARES", "ask": "BEST_ASK", "ask_size": "BEST_ASKSIZESHARES"},
    quotes="nbbo",
    needs=["bid_size"],  # nothing else tells it from nbbom
)


def is_etp(security_type: object) -> bool:
    return str(security_type).strip().upper() in ("ETF", "ETN", "ETS", "ETV", "ETMF")


def product_flag(security_type: object) -> int:
    return 1 if is_etp(security_type) else -1


def _old_symbol(value: object) -> bytes:
    """One that is no symbol can have had no close."""
    try:
        return _kernel.symbol_bytes(str(value).strip()) if value != "" else b""
    except DataError:
        return b""


MASTER = DirectoryFormat(
    known_by=(("Symbol", "Listed_Exchange"),),
    symbols=("Symbol",),
    columns={
        "listing": "Listed_Exchange",
        "round_lot": "Round_Lot",
        "etp": "Security_Type",
        "test": "Test_Symbol_Flag",
        "old_symbol": "Old_Symbol",
    },
    converters={"etp": product_flag, "old_symbol": _old_symbol},
    set_aside=lambda row: "listed on FINRA, which holds no close" * (row["listedexchange"].upper() == FINRA),
)
