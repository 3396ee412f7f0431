"""An engine's capsule, as a native caller sees it."""

import ctypes
import struct
from typing import NamedTuple

UNKNOWN_SYMBOL = 6


class Api(ctypes.Structure):
    """Extensions that are already built depend on its order. ctypes calls it without the GIL."""

    _packet = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_size_t, ctypes.c_uint64)
    _fields_ = (
        ("version", ctypes.c_uint32),
        ("engine", ctypes.c_void_p),
        ("add", ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p)),
        ("ingest", ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)),
        ("cts_packet", _packet),
        ("utdf_packet", _packet),
        # From version 2.
        ("quote", ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p)),
        ("ingest_quotes", ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)),
        # From version 3.
        ("short_sale", ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)),
        ("prices", ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)),
    )

    @classmethod
    def of(cls, capsule):
        pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        return cls.from_address(pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, b"pyocp.EngineApi"))


class State(NamedTuple):
    restricted: bool
    doubtful: bool
    trigger_price: int
    triggered_at: int


class Native:
    """Asks an engine as an extension would. Each answer is None for an unknown symbol."""

    def __init__(self, engine):
        self.capsule = engine.capsule()
        self.api = Api.of(self.capsule)

    def _ask(self, function, symbol, layout):
        out = ctypes.create_string_buffer(struct.calcsize(layout))
        status = function(self.api.engine, symbol.encode().ljust(16, b"\0"), out)
        assert status in (0, UNKNOWN_SYMBOL)
        return None if status else struct.unpack(layout, out)

    def short_sale(self, symbol):
        fields = self._ask(self.api.short_sale, symbol, "??qq")
        return fields and State(*fields)

    def prices(self, symbol):
        """The last sale, the VWAP, the auction's price and the published close."""
        return self._ask(self.api.prices, symbol, "4q")
