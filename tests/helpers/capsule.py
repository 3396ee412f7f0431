"""An engine's capsule, as a native caller sees it."""

import ctypes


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
    )

    @classmethod
    def of(cls, capsule):
        pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        return cls.from_address(pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, b"pyocp.EngineApi"))
