"""Several days and files, reference data and prior closes."""

import pytest
from support import DATE, HEADER, TAQ_HEADER, TAQ_NAME, prices, taq_row

import pyocp

THURSDAY = ["2026-12-17 16:00:01,XYZ,,9.50,100,6,N,1,"]
FRIDAY = ["2026-12-18 12:00,XYZ,,9.75,1,I,N,1,", "2026-12-18 16:00:01,ABC,,20,100,6,N,1,"]


def summary(closes):
    return [(close.date.day, close.symbol, close.price and str(close.price), close.method) for close in closes]


BOTH = [
    (17, "XYZ", "9.50", "closing_auction"),
    (18, "ABC", "20.00", "closing_auction"),
    (18, "XYZ", "9.50", "prior_close"),
]


def test_each_close_is_the_next_days_prior(write):
    one = write("one.csv", HEADER, *FRIDAY, *THURSDAY)
    several = [write("a.csv", HEADER, FRIDAY[0]), write("b.csv", HEADER, *THURSDAY, FRIDAY[1])]
    taq = [
        write(TAQ_NAME, TAQ_HEADER, taq_row("12", 9.75, 1, "I", "N"), taq_row("16", 20, 100, "6", "N", symbol="ABC")),
        write(TAQ_NAME.replace("18", "17"), TAQ_HEADER, taq_row("16", 9.5, 100, "6", "N")),
    ]
    for source in (one, several, taq):
        assert summary(pyocp.official_closes(source, listing="N")) == BOTH


def test_a_missing_day_is_not_bridged(write):
    path = write("t.csv", HEADER, THURSDAY[0].replace("-17", "-16"), *FRIDAY)
    with pytest.warns(pyocp.DataWarning, match="lacks the prior trading day, 2026-12-17"):
        assert summary(pyocp.official_closes(path, listing="N"))[-1] == (18, "XYZ", None, "none")


def test_a_bust_in_another_file(write):
    paths = [write("a.csv", HEADER, "2026-12-18 17:00,ABC,bust,,,,N,1,"), write("b.csv", HEADER, *FRIDAY)]
    assert prices(pyocp.official_closes(paths, listing="N"))["ABC"] is None


def test_one_date_of_several(write):
    path = write("t.csv", HEADER, *THURSDAY, *FRIDAY)
    with pytest.warns(pyocp.DataWarning, match="set aside 2 ticks of other days: 2026-12-18"):
        assert summary(pyocp.official_closes(path, listing="N", date="2026-12-17")) == BOTH[:1]
    with pytest.raises(pyocp.DataError, match="no ticks of 2026-12-16, only of 2026-12-17, 2026-12-18"):
        pyocp.official_closes(path, listing="N", date="2026-12-16")


def test_ticks_from_nine_at_night_are_the_next_days(write):
    path = write("t.csv", HEADER, *THURSDAY, "2026-12-17 21:00,ABC,,20,100,T,N,1,", FRIDAY[1].replace("ABC", "Z"))
    with pytest.warns(pyocp.DataWarning, match="no close to carry on"):
        closes = pyocp.official_closes(path, listing="N")
    assert [row[:2] for row in summary(closes)] == [(17, "XYZ"), (18, "ABC"), (18, "Z")]


@pytest.mark.parametrize("form", ["csv", "json", "closes", "plain"])
def test_forms_of_prior(write, form):
    thursday = pyocp.official_closes(write("thursday.csv", HEADER, *THURSDAY), listing="N")
    text = {"csv": thursday.to_csv(), "json": thursday.to_json(), "plain": "symbol,price\nXYZ,9.5\nGONE,1"}.get(form)
    prior = thursday if text is None else write("prior", text)
    assert summary(pyocp.official_closes(write("friday.csv", HEADER, *FRIDAY), listing="N", prior=prior)) == BOTH[1:]


def test_a_stale_prior_is_refused(write):
    prior = write("prior.csv", "date,symbol,price", "2026-12-16,XYZ,9.5")
    with pytest.raises(pyocp.DataError, match="closes of 2026-12-16, but the prior trading day is 2026-12-17"):
        pyocp.official_closes(write("t.csv", HEADER, *FRIDAY), listing="N", prior=prior)


def test_securities_get_a_row_even_if_they_never_traded(write):
    securities = write(
        "securities.csv",
        "symbol,listing,prior_close,round_lot,etp,transfer_close,derived_price",
        "ABC,XNYS,,,,,",
        "NEW,nasdaq,,,false,,18",
        "OLD,P,4.20,40,true,,",
    )
    with pytest.warns(pyocp.DataWarning, match=r"unknown listing market \(give securities= or listing=\): XYZ"):
        closes = pyocp.official_closes(write("t.csv", HEADER, *FRIDAY), securities=securities)
    assert prices(closes) == {"ABC": "20.00", "NEW": "18.00", "OLD": "4.20", "XYZ": None}


def test_a_master_file(write):
    master = write(
        "master",
        "Symbol|Security_Description|Security_Type|Test_Symbol_Flag|Listed_Exchange|Round_Lot",
        'XYZ|Pipes of 12" Inc|A|N|N|10',
        "ZTEST|Test|ETF|Y|Z|100",
        "END|20261218|2|||",
    )
    closes = pyocp.official_closes(write(TAQ_NAME, TAQ_HEADER, taq_row("16", 9, 10, "6", "N")), securities=master)
    assert prices(closes) == {"XYZ": "9.00", "ZTEST": None}
    assert "test symbol" in closes["ZTEST"].notes


def test_tape_c_means_nasdaq_unless_reference_data_says_otherwise(write):
    path = write(
        TAQ_NAME, TAQ_HEADER, taq_row("16", 9, 5, "@6", "Q", source="N"), taq_row("16", 9, 5, "I", "N", source="N")
    )
    assert pyocp.official_closes(path, listing="NYSE")[0].listing == "Nasdaq"
    with pytest.warns(pyocp.DataWarning, match="on tape C, but not Nasdaq-listed"):
        assert pyocp.official_closes(path, securities={"symbol": ["XYZ"], "listing": ["N"]})[0].listing == "NYSE"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["symbol,listing,prior_close", "A,N,1", "B,N,-2"], r"line 3, column 3 \(prior_close\): .*'-2' is negative"),
        (["symbol,listing", "A,Moon"], r"line 2, column 2 \(listing\): exchange 'Moon'"),
        (["symbol,listing", "A,N", "A,Q"], "line 3: A is also at line 2, with other values"),
        (["symbol,prior_close", "A,1"], "no column listing"),
    ],
)
def test_bad_securities(write, lines, message):
    with pytest.raises(pyocp.DataError, match=message):
        pyocp.official_closes(write("t.csv", HEADER, *FRIDAY), date=DATE, securities=write("s.csv", *lines))
