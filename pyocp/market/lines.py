"""The SIPs' lines, by where their packets are sent."""

import ipaddress

from pyocp import _kernel
from pyocp.errors import CallError


def cts_line(group: str | ipaddress.IPv4Address, port: int) -> int | None:
    """The number of the CTS line that is sent to a multicast group and port, or None if none is.

    Tape A's are 1 to 12 and tape B's 101 to 112. A line's two streams and its retransmissions share a number.
    """
    try:
        address = ipaddress.IPv4Address(group)
    except ValueError:
        raise CallError(f"group {group!r} is not an IPv4 address like 224.0.202.1") from None
    if not 0 <= port < 2**16:
        raise CallError(f"port {port!r} is not from 0 to 65535")
    return _kernel.cts_line(int(address), port)
