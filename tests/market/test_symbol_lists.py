"""Lists of symbols: ranges, and files."""

import pytest

import pyocp
from pyocp.market.symbol_lists import expanded, to_range


@pytest.mark.parametrize(
    ("entry", "inside", "outside"),
    [
        ("A..K", ["A", "AA", "JZZZ", "K", "KZZZZ", "K PRA"], ["L", "LA", "1A", "^K"]),
        ("l .. z", ["L", "ZZZZ"], ["KZZZ"]),
        ("BA..BRK", ["BA", "BAC PRA", "BRK B", "BRK-B", "BRKR"], ["B", "B A", "BRL"]),
        ("KO..K", ["KO", "KZ"], ["K", "KN", "L"]),
        ("GOOGL..H", ["GOOGL", "GOOG L"], ["GOOG"]),
    ],
)
def test_a_range_includes_all_that_start_with_its_end(entry, inside, outside):
    assert [symbol for symbol in (*inside, *outside) if to_range(entry).holds(symbol.encode())] == inside


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("K..A", "ends before it starts"),
        *((bad, "is not a range like A..K") for bad in ("A..", "..K", "A...K", "A..B..C")),
    ],
)
def test_a_bad_range_is_refused(entry, message):
    with pytest.raises(pyocp.CallError, match=message):
        expanded([entry], ranges=True)


@pytest.mark.parametrize(
    "content",
    [
        b"ABC\nBRK.B\nNA",
        b"\xef\xbb\xbfabc\r\n\r\n BRK B \r\nNA\r\n",
        b"# Ours\nABC, BRK/B,\nNA\n",
        b"ABC;BRK.B;NA\n",
        "ABC\r\nBRK.B\r\nNA\r\n".encode("utf-16"),
        b'Symbol\n"ABC"\n"BRK.B"\n"NA"\n',
        b"ABC\nsymbol\nBRK.B\nsymbol\nNA\n",
        b'Our list, as of today\n\nname,Ticker,listing\n"A, Inc.",ABC,NYSE\nB,BRK.B,NYSE\n,,\nN,NA,NYSE\n',
        b"symbol;price\nABC;1,5\nBRK.B;2,5\nNA;3,5\n",
        b"listing\tsymbol\nNYSE\tABC\nNYSE\tBRK.B\nNYSE\tNA\n",
    ],
)
def test_a_file_may_be_a_plain_list_or_a_table(write, content):
    assert expanded(["XYZ", f"@{write('list.txt', content)}"]) == ["XYZ", "ABC", "BRK B", "NA"]


def test_a_file_may_be_in_the_home_folder(write, monkeypatch):
    monkeypatch.setenv("HOME", str(write("list.txt", "A..K", "XYZ").parent))
    assert expanded("@~/list.txt", ranges=True) == ["A..K", "XYZ"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "lists no symbols"),
        (b"symbol\n# none\n", "lists no symbols"),
        (b"ABC\nX?Z\n", r"line 2: .*X\?Z"),
        (b"ABC,NYSE,9.90\n", "line 1: 9.90 is a number"),
        (b"ABC\n@other.txt\n", "line 2"),
        (b"ABC\n\nA..K\n", "line 3: 'A..K' is a range, and only impaired symbols"),
        (b"\x1f\x8b\x08\x00\xff", "line 1"),
    ],
)
def test_a_bad_file_is_named_with_its_line(write, content, message):
    with pytest.raises(ValueError, match=f"list.txt.*{message}"):
        expanded(f"@{write('list.txt', content)}")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(pyocp.CallError, match=r"absent\.txt: No such file"):
        expanded(f"@{tmp_path}/absent.txt")
    with pytest.raises(pyocp.CallError, match="must be followed by the name of a file"):
        expanded("@")
