"""SIP packets to state, and snapshots."""

import forms
import native
import packets
import pytest
import synthetic

import pyocp


@pytest.mark.parametrize("each", [12, 1])
def test_packets(day, feeder, each, race, report):
    ticks, data = packets.datagrams(day, each)
    columns = forms.columns(day.ticks)

    def from_python(engine):
        at, view, takers = 0, memoryview(data), (engine.cts_packet, engine.utdf_packet)
        while at < len(data):
            end = at + 3 + data[at] + 256 * data[at + 1]
            takers[data[at + 2]](view[at + 3 : end], 1)
            at = end
        return engine, None

    def fresh():
        return forms.ready_engine(day)

    seconds, results = race(
        {
            "native": (
                lambda: native.Handle(feeder, fresh()),
                lambda handle: (handle.engine, handle.call("feed_packets", data, len(data))),
            ),
            "from Python": (fresh, from_python),
            "Engine.ingest": (fresh, lambda engine: (engine, engine.ingest(columns))),
        }
    )
    expected = fresh()
    expected.ingest(ticks)
    for engine, _ in (results["native"], results["from Python"]):
        assert (engine.gaps(), engine.stats()) == ([], expected.stats())
        assert forms.answers(engine.official_closes()) == forms.answers(expected.official_closes())
    rates = {name: (len(day.ticks) if "ingest" in name else len(ticks)) / value for name, value in seconds.items()}
    report(f"Packets of {each}: M messages/s", ", ".join(f"{name} {rate / 1e6:.1f}" for name, rate in rates.items()))
    report("  native, as a share of Engine.ingest", f"{rates['native'] / rates['Engine.ingest']:.2f}", "0.33")


def test_snapshot(day, folder, race, report):
    engine, path, columns = forms.ready_engine(day), folder / "snapshot", forms.columns(day.ticks)
    engine.ingest(columns)
    engine.declare_impaired(*synthetic.SCENARIO.values())
    engine.save(path)
    seconds, results = race(
        {
            "save": lambda: engine.save(path),
            "load": lambda: pyocp.Engine.load(path),
            "ingest": (lambda: forms.ready_engine(day), lambda fresh: (fresh, fresh.ingest(columns))),
        }
    )
    assert list(results["load"].official_closes()) == list(engine.official_closes())
    figures = (f"{name} {seconds[name] / seconds['ingest']:.1f}x ({seconds[name]:.1f} s)" for name in ("save", "load"))
    report("Snapshot, time over Engine.ingest", ", ".join(figures))
    report("  bytes a tick", f"{path.stat().st_size / len(day.ticks):.1f}")
    path.unlink()
