"""Exchanges by tape letter, MIC and common name."""

from pyocp.errors import CallError

NYSE, AMERICAN, ARCA, NASDAQ, BZX, FINRA = "N", "A", "P", "Q", "Z", "D"

# The first name is the one that results show.
_NAMES = {
    "A": ("NYSE American", "XASE", "American", "AMEX", "NYSE MKT"),
    "B": ("Nasdaq Texas", "XBOS", "Nasdaq BX", "BX"),
    "C": ("NYSE National", "XCIS", "NSX"),
    "D": ("FINRA", "FINR", "XADF", "ADF", "TRF"),
    "F": ("TXSE", "Texas Stock Exchange"),
    "G": ("24X", "24EQ"),
    "H": ("MIAX Pearl", "EPRL", "MIAX"),
    "I": ("Nasdaq ISE", "XISE", "XISX", "ISE"),
    "J": ("Cboe EDGA", "EDGA"),
    "K": ("Cboe EDGX", "EDGX"),
    "L": ("LTSE",),
    "M": ("NYSE Texas", "XCHI", "NYSE Chicago", "CHX"),
    "N": ("NYSE", "XNYS", "New York Stock Exchange"),
    "P": ("NYSE Arca", "ARCX", "Arca"),
    "Q": ("Nasdaq", "XNAS", "XNGS", "XNMS", "XNCM", "T"),
    "U": ("MEMX",),
    "V": ("IEX", "IEXG"),
    "W": ("CBSX",),
    "X": ("Nasdaq PSX", "XPSX", "XPHL", "PSX"),
    "Y": ("Cboe BYX", "BATY", "BYX"),
    "Z": ("Cboe BZX", "BATS", "BZX"),
}

LETTERS = {
    name.upper().replace(" ", gap): letter
    for letter, names in _NAMES.items()
    for name in names
    for gap in (" ", "_", "-", "")
}


def exchange_letter(name: object) -> str:
    """An exchange's tape letter. Letters not in the table pass, since new ones keep being assigned."""
    key = name.strip().upper() if isinstance(name, str) else ""
    if key in LETTERS:
        return LETTERS[key]
    if len(key) == 1 and "A" <= key <= "Z":
        return key
    raise CallError(f"exchange {name!r} is not a tape letter, MIC or name that pyocp knows, such as N, XNYS or NYSE")


def market_letter(name: object) -> str:
    """The same for an exchange that can list a security or close it."""
    letter = exchange_letter(name)
    if letter == FINRA:
        raise CallError(f"{name!r} is FINRA, which only reports trades: it lists nothing and holds no auction")
    return letter


def exchange_name(letter: str) -> str:
    return _NAMES.get(letter, (letter,))[0]


def exchange_bit(letter: str) -> int:
    return 1 << ord(letter) - ord("A")
