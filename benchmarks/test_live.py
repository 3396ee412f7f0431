"""SIP packets to state, snapshots, checkpoints and health."""

import os
import shutil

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


def test_checkpoints(day, folder, race, report):
    """The day comes in a hundred parts. The last part's checkpoint is timed."""
    columns, size = forms.columns(day.ticks), -(-len(day.ticks) // 100)
    *earlier, last = map(forms.columns, day.ticks.iter_slices(size))
    one, many, trial = (folder / f"checkpoints of {name}" for name in ("one", "many", "trial"))
    engine = forms.ready_engine(day)
    engine.declare_impaired(*synthetic.SCENARIO.values())
    for part in earlier:
        engine.ingest(part)
        engine.checkpoint(many)
    before_last = many.stat().st_size
    engine.ingest(last)
    engine.checkpoint(many)
    engine.checkpoint(one)
    shutil.copy(many, trial)

    def nearly_saved():
        os.truncate(trial, before_last)
        os.sync()
        loaded = pyocp.Engine.load(trial)
        loaded.ingest(last)
        return loaded

    seconds, results = race(
        {
            "checkpoint": (nearly_saved, lambda loaded: (loaded, loaded.checkpoint(trial))),
            "one": lambda: pyocp.Engine.load(one),
            "many": lambda: pyocp.Engine.load(many),
            "ingest": (lambda: forms.ready_engine(day), lambda fresh: (fresh, fresh.ingest(columns))),
        }
    )
    for loaded in (results["one"], results["many"], pyocp.Engine.load(trial)):
        assert list(loaded.official_closes()) == list(engine.official_closes())
    for measure, name, target in (
        ("A checkpoint after 1% more ticks, time over Engine.ingest", "checkpoint", "0.25x"),
        ("  opening a file of one checkpoint", "one", "2x"),
        ("  opening a file of a hundred", "many", "2x"),
    ):
        report(measure, f"{seconds[name] / seconds['ingest']:.2f}x ({seconds[name] * 1e3:.0f} ms)", target)
    report("  bytes a tick, in the file of a hundred", f"{many.stat().st_size / len(day.ticks):.1f}")
    for path in (one, many, trial):
        path.unlink()


def test_health(day, race, report):
    engine, cut = forms.ready_engine(day), len(day.ticks) * 3 // 4
    engine.ingest(forms.columns(day.ticks.head(cut)))
    later = day.ticks.slice(cut).iter_slices(1000)

    def after(batches):
        def feed():
            engine.health()
            for _ in range(batches):
                engine.ingest(forms.columns(next(later)))

        return feed, lambda _: engine.health()

    seconds, results = race({0: after(0), 1000: after(1), "all": engine.official_closes})
    assert results[0]["securities"] == len(results["all"])
    for count in (0, 1000):
        figure = f"{seconds[count] / seconds['all']:.0%} ({seconds[count] * 1e3:.1f} ms)"
        report(f"engine.health after {count} trades, over official_closes", figure)
