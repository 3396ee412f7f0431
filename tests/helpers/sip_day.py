"""The synthetic day of vendors.py as both SIPs would send it, on two streams that each lose packets."""

import vendors
from model import Model
from sip_packets import (
    cts_block,
    cts_message,
    cts_reference,
    cts_tick,
    frame,
    mold,
    retransmitted,
    utdf_directory,
    utdf_message,
    utdf_tick,
)
from support import at

PILLAR = ("224.0.202.7:45007", "224.0.202.134:45007")
TAPE_B = ("224.0.202.38:45007", "224.0.202.166:45007")
RETRANSMISSIONS = "224.0.202.70:46007"  # of PILLAR
UTDF = ("233.252.0.1:55542", "233.252.0.2:55542")  # the range that is set aside for documentation


def _spelt(symbol):
    return symbol.replace(" PR", "p").replace(" ", ".")


def _restated(count):
    tick = vendors.TICKS[count - 1]
    own = [other for other in vendors.TICKS[:count] if other.symbol == tick.symbol]
    return Model(own, vendors.LISTINGS[tick.symbol]).last_sale() if tick.action != "trade" else 0


def packets(cts_groups=PILLAR, utdf_groups=UTDF, tape_b_groups=None):
    """(destination, datagram) in order of time. Tape B shares tape A's line unless it has groups of its own."""
    lines = [cts_groups, utdf_groups, *([tape_b_groups] if tape_b_groups else [])]
    listings = {_spelt(symbol): listing for symbol, listing in vendors.LISTINGS.items()}
    line_of = {s: 1 if listing == "Q" else 2 * (listing != "N" and len(lines) > 2) for s, listing in listings.items()}
    messages = [
        (at(1, 30), line_of[s], cts_reference(s, listing, 10**6, etp=None))
        for s, listing in listings.items()
        if listing != "Q"
    ]
    messages += [(at(3), 1, utdf_directory(s, at(3))) for s, listing in listings.items() if listing == "Q"]
    for count, t in sorted(enumerate(vendors.TICKS, 1), key=lambda pair: pair[1].time):
        tick, last = t._replace(symbol=_spelt(t.symbol), conditions=vendors.letters(t)), _restated(count)
        line = line_of[tick.symbol]
        messages.append(
            (
                t.time,
                line,
                utdf_tick(tick, last=last) if line == 1 else cts_tick(tick, listings[tick.symbol], last=last),
            )
        )
    cts_lines = range(0, len(lines), 2)
    messages += [(at(20, 5), line, cts_message("CZ")) for line in cts_lines]
    messages += [(at(20, 10), 1, utdf_message("CJ", at(20, 10)))]
    sent, numbers = [(lines[line][0], cts_block(0, at(1), cts_message("CA"))) for line in cts_lines], [0] * len(lines)
    for time, line, message in messages:
        numbers[line] += 1
        number = numbers[line]
        packet = mold(number, message) if line == 1 else cts_block(number, time, message)
        sent += [(group, packet) for n, group in enumerate(lines[line]) if number % 5 != n + 1]
    return sent


def example():
    """Tapes A and B on one port, and a block that both streams lose and that is sent again."""
    sent = packets(tape_b_groups=TAPE_B)
    lost = next(packet for group, packet in sent[100:] if group in PILLAR)
    sent = [pair for pair in sent if pair[1] != lost]
    sent.insert(150, (RETRANSMISSIONS, retransmitted(lost)))
    return sent


def frames(sent=None, **options):
    return [frame(destination, packet, **options) for destination, packet in sent or packets()]
