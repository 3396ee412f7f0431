"""Short forms for scenarios."""

from support import DATE

from pyocp.venues import Arca


def brief(events):
    """Each event as one line: kind, id, size and price."""
    return [
        " ".join(str(part) for part in (e.kind, e.id, e.size or None, e.price and f"@{e.price}") if part is not None)
        for e in events
    ]


def arca(**options):
    return Arca(DATE, "XYZ", **{"prior_close": 10} | options)


def send(venue, time, *orders):
    """Orders as "ID SIDE SIZE [PRICE] [TYPE] [NAME=VALUE]...". Returns their events."""
    events = []
    for order in orders:
        id, side, size, *rest = order.split()
        terms = {"price" if word[0].isdigit() else "type": word for word in rest if "=" not in word}
        terms |= {n: {"yes": True, "no": False}.get(v, v) for n, _, v in (w.partition("=") for w in rest if "=" in w)}
        events += venue.enter(time, id, side, size, **terms)
    return events


def refusal(events):
    (event,) = events
    assert event.kind in ("rejected", "cancel_rejected")
    return event.detail
