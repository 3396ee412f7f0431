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
    utdf_directory,
    utdf_message,
    utdf_tick,
)
from support import at

PILLAR = ("224.0.202.7:45007", "224.0.202.134:45007")
UTDF = ("233.252.0.1:55542", "233.252.0.2:55542")  # the range that is set aside for documentation


def _spelt(symbol):
    return symbol.replace(" PR", "p").replace(" ", ".")


def _restated(count):
    tick = vendors.TICKS[count - 1]
    own = [other for other in vendors.TICKS[:count] if other.symbol == tick.symbol]
    return Model(own, vendors.LISTINGS[tick.symbol]).last_sale() if tick.action != "trade" else 0


def packets(cts_groups=PILLAR, utdf_groups=UTDF):
    """(destination, datagram) in order of time."""
    listings = {_spelt(symbol): listing for symbol, listing in vendors.LISTINGS.items()}
    messages = [
        (at(1, 30), False, cts_reference(s, listing, 10**6)) for s, listing in listings.items() if listing != "Q"
    ]
    messages += [(at(3), True, utdf_directory(s, at(3))) for s, listing in listings.items() if listing == "Q"]
    for count, t in sorted(enumerate(vendors.TICKS, 1), key=lambda pair: pair[1].time):
        tick, tape_c = t._replace(symbol=_spelt(t.symbol), conditions=vendors.letters(t)), vendors.on_tape_c(t)
        last = _restated(count)
        messages.append(
            (t.time, tape_c, utdf_tick(tick, last=last) if tape_c else cts_tick(tick, listings[tick.symbol], last=last))
        )
    messages += [(at(20, 5), False, cts_message("CZ")), (at(20, 10), True, utdf_message("CJ", at(20, 10)))]
    sent, numbers = [(cts_groups[0], cts_block(0, at(1), cts_message("CA")))], [0, 0]
    for time, tape_c, message in messages:
        numbers[tape_c] += 1
        number = numbers[tape_c]
        packet = mold(number, message) if tape_c else cts_block(number, time, message)
        sent += [
            (group, packet) for n, group in enumerate(utdf_groups if tape_c else cts_groups) if number % 5 != n + 1
        ]
    return sent


def frames(sent=None, **options):
    return [frame(destination, packet, **options) for destination, packet in sent or packets()]
