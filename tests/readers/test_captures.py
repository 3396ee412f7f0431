"""Captures of SIP packets, through official_closes and the command line."""

import datetime as dt
import functools
import gzip
import json
import struct
from unittest import mock
from zoneinfo import ZoneInfo

import pytest
import sip_day
import snapshot_format
import vendors
from sip_packets import (
    cqs_block,
    cts_block,
    cts_message,
    cts_reference,
    cts_tick,
    frame,
    mold,
    pcap,
    pcapng,
    uqdf_quote,
    utdf_directory,
    utdf_message,
    utdf_tick,
)
from support import DATE, SECOND, Tick, at, prices

import pyocp

EXPECTED = vendors.expected()
PACKETS = sip_day.packets()


def closes_of(ticks, **given):
    return vendors.outcomes(lambda securities, **options: pyocp.official_closes(ticks, **given, **options))


@pytest.mark.parametrize("container", [pcap, functools.partial(pcap, nanoseconds=True), pcapng])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("link", "vlans"), [(1, 0), (1, 1), (1, 2), (113, 1), (276, 0), (0, 0), (101, 0)])
def test_every_kind_of_capture(write, container, order, link, vlans):
    data = container(sip_day.frames(PACKETS, vlans=vlans, link=link), order=order, link=link)
    with mock.patch("pyocp.readers.captures.CHUNK_BYTES", 1001):
        assert closes_of(write("day", gzip.compress(data) if vlans else data)) == EXPECTED


def test_files_that_overlap_and_are_out_of_order(write_all):
    frames = sip_day.frames(PACKETS)
    assert closes_of(write_all({"a.pcap": pcap(frames[200:]), "b.pcapng": pcapng(frames[:300])})) == EXPECTED


@pytest.mark.filterwarnings("ignore:.*the capture lacks")
@pytest.mark.parametrize("ports", [(9001, 9001), (9001, 9002)])
def test_prices_do_not_depend_on_guessing_the_lines(write, ports):
    groups = [f"233.252.0.{number}:{port}" for number, port in enumerate(ports)]
    assert closes_of(write("day", pcap(sip_day.frames(sip_day.packets(groups, groups))))) == EXPECTED


def test_an_engine_takes_a_capture_again_without_counting_twice(write):
    engine, path = pyocp.Engine(DATE), write("day", pcap(sip_day.frames(PACKETS)))
    for _ in range(2):
        engine.ingest(path)
        assert engine.stats()["ticks"] == len(vendors.TICKS)
    stats = engine.packet_stats()
    assert (stats["last_sale_checks"], stats["last_sale_disagreements"]) == (len(vendors.AMENDMENTS), 0)


def test_a_gap_is_reported_until_a_unicast_reply_fills_it(write, cli):
    lost = next(packet for group, packet in PACKETS[100:] if group in sip_day.UTDF)
    sent, number = [pair for pair in PACKETS if pair[1] != lost], int.from_bytes(lost[10:18])
    run = cli("close", write("day", pcap(sip_day.frames(sent))))
    assert f"the capture lacks 1 message: UTDF line 55542, {number} to {number}" in run.stderr
    assert run.stdout.count("messages are missing from its tape") == 2
    sent.insert(300, ("192.0.2.1:40000", lost))
    assert closes_of(write("day", pcap(sip_day.frames(sent)))) == EXPECTED


def test_other_traffic_is_passed_over(write):
    others = [frame("192.0.2.1:53", b"question"), frame("233.252.0.9:1", mold(1, b"A" * 36)), bytes(60)]
    with pytest.warns(pyocp.DataWarning, match="passed over 3 packets of neither CTS nor UTDF"):
        assert closes_of(write("day", pcap([*others, *sip_day.frames(PACKETS)]))) == EXPECTED


def warnings_of(function, *arguments):
    with pytest.warns(pyocp.DataWarning) as caught:
        function(*arguments)
    return [str(warning.message).split(": ", 1)[-1] for warning in caught]


@pytest.mark.parametrize("port", [55530, 55542])
def test_quotes_are_passed_over_by_name(write, port):
    uqdf = [mold(70), mold(70, utdf_directory("ONLY", at(3))), mold(90, uqdf_quote("NA", at(10))), mold(99)]
    quotes = [(f"233.252.0.9:{port}", packet) for packet in uqdf]
    quotes.append(("224.0.203.7:45007", cqs_block(50, at(10), cts_message("QL"))))
    path = write("day", pcap(sip_day.frames(quotes[:2] + PACKETS[:50] + quotes[2:] + PACKETS[50:])))
    engine, plain = pyocp.Engine(DATE), pyocp.Engine(DATE)
    plain.ingest(write("plain", pcap(sip_day.frames(PACKETS))))
    expected = [
        f"passed over {what}, which has quotes and not trades" for what in ("1 packet of CQS", "4 packets of UQDF")
    ]
    assert warnings_of(engine.ingest, path) == expected
    assert set(expected) <= set(warnings_of(pyocp.official_closes, path))
    assert (engine.gaps(), engine.packet_stats()) == ([], plain.packet_stats())
    assert list(engine.official_closes()) == list(plain.official_closes())


@pytest.mark.parametrize(("folder", "date", "feed"), [("cqs", "2026-04-07", "CQS"), ("uqdf-*", "2016-09-15", "UQDF")])
def test_real_quotes_are_passed_over_by_name(shared, folder, date, feed):
    engine, paths = pyocp.Engine(date), sorted((shared / "data/sip").glob(f"{folder}/*.pcap"))
    (said,) = warnings_of(engine.ingest, paths)
    assert said.startswith(f"passed over 1 packet of {feed}, which has quotes and not trades (likewise ")
    assert said.endswith(f"{paths[-1]})")
    assert (engine.gaps(), len(engine.official_closes())) == ([], 0)
    with pytest.raises(pyocp.DataError, match=f"the packet is of {feed}"):
        (engine.cts_packet if feed == "CQS" else engine.utdf_packet)(paths[-1].read_bytes()[82:], 1)


@pytest.mark.parametrize("feed", ["CTS", "UTDF"])
@pytest.mark.parametrize("in_turn", [False, True])
def test_two_lines_on_one_port_are_told_apart(write_all, feed, in_turn):
    """Each has two streams, and trades with no id, which only their numbers tell from repeats."""

    def stream(group, symbol, lost):
        tick = Tick(at(15, 56), 10**7, 10**8, symbol=symbol)
        packets = {
            n: cts_block(n, tick.time, cts_tick(tick)) if feed == "CTS" else mold(n, utdf_tick(tick))
            for n in range(1, 7)
        }
        return [(n, frame(f"233.252.0.{group}:9001", packet)) for n, packet in packets.items() if n not in lost]

    streams = [stream(1, "AAA", [2]), stream(2, "BBB", [1, 5]), stream(3, "BBB", [3, 5]), stream(4, "AAA", [4])]
    files = streams if in_turn else [sorted(pair for one in streams for pair in one)]
    engine = pyocp.Engine(DATE)
    engine.ingest(write_all({f"{n}.pcap": pcap(one for _, one in file) for n, file in enumerate(files)}))
    assert (engine.stats()["trades"], [(gap.line, gap.first, gap.last) for gap in engine.gaps()]) == (
        11,
        [(109001, 5, 5)],
    )


def test_two_lines_on_one_port_lose_nothing_when_read_apart(write):
    engine = pyocp.Engine(DATE)
    for group, symbol in enumerate(["AAA", "BBB"] * 2):
        trade = cts_tick(Tick(0, 10**7, 10**8, symbol=symbol))
        block = cts_block(1, at(15), cts_reference(symbol, "N", 10**7), trade)
        engine.ingest(write("day", pcap([frame(f"233.252.0.{group}:9001", block)])))
    assert (engine.stats()["trades"], engine.reference_data("BBB")["prior_close"]) == (2, 10)


@pytest.mark.parametrize("time", [at(-4, 58), at(-3, 2)])
def test_a_start_on_the_evening_before_makes_no_day(write, time):
    trade = Tick(at(16), 10**7, 40 * 10**6, "6", "N", 1)
    cts = [
        cts_block(0, time - SECOND, cts_message("CT")),
        cts_block(0, time, cts_message("CA")),
        cts_block(1, time, cts_reference("XYZ", "N", 10**7, 40)),
        cts_block(2, time, cts_message("MK")),
        cts_block(2, time + SECOND, cts_message("CT")),
        cts_block(3, trade.time, cts_tick(trade)),
    ]
    utdf = [
        mold(1, utdf_message("CI", time), utdf_directory("QQQQ", time)),
        mold(3, utdf_tick(trade._replace(symbol="QQQQ", exchange="Q"))),
    ]
    sent = [(sip_day.PILLAR[0], packet) for packet in cts] + [(sip_day.UTDF[0], packet) for packet in utdf]
    closes = pyocp.official_closes(write("day", pcap(sip_day.frames(sent))))
    assert [(str(close.date), close.method, close.notes) for close in closes] == [(DATE, "closing_auction", ())] * 2


def test_several_days_with_test_data_between(write):
    def day(days, *blocks):
        return [
            frame(sip_day.PILLAR[0], cts_block(n, time + days * 86_400 * SECOND, message))
            for n, time, message in blocks
        ]

    def trade(conditions, dollars):
        return cts_tick(Tick(0, dollars * 10**6, 10**8, conditions, "N", 1))

    thursday = day(-1, (1, at(16), trade("6", 9)), (2, at(20, 5), cts_message("CZ")), (3, at(22), trade("M", 123)))
    friday = day(0, (0, at(1), cts_message("CA")), (1, at(16), trade("I", 5)), (1, at(23), cts_message("CT")))
    with pytest.warns(pyocp.DataWarning) as caught:
        closes = pyocp.official_closes(write("days", pcap(thursday + friday)))
    assert [(close.date.day, close.price, close.method) for close in closes] == [
        (17, 9, "closing_auction"),
        (18, 9, "prior_close"),
    ]
    assert any("set aside 1 message that came after an end of day" in str(warning.message) for warning in caught)


def test_a_bad_packet_stops_the_run_unless_skipped(write):
    row = next(
        row for row in range(50, 99) if PACKETS[row][0] in sip_day.PILLAR and PACKETS[row][1] == PACKETS[row + 1][1]
    )
    sent = [
        *PACKETS[:row],
        (PACKETS[row][0], PACKETS[row][1][:10] + b"\x50" + PACKETS[row][1][11:]),
        *PACKETS[row + 1 :],
    ]
    path = write("day", pcap(sip_day.frames(sent)))
    with pytest.raises(pyocp.DataError, match=f"day, packet {row + 1}: the packet's checksum is wrong"):
        closes_of(path)
    with pytest.warns(pyocp.DataWarning, match="skipped 1 bad row"):
        assert closes_of(path, skip_bad_rows=True) == EXPECTED


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda frames: pcap(frames)[:-5], "cut short, inside the packet after number"),
        (lambda frames: pcapng(frames)[:-5], "cut short, inside the packet after number"),
        (lambda frames: pcap(frames) + bytes(8) + b"\xff" * 8, "longer than the limit of 1 MiB"),
        (lambda frames: pcapng(frames)[:-4] + bytes(4), "two lengths differ"),
        (lambda frames: pcap(frames, link=127), "link type is not"),
        (lambda frames: pcap([one[:96] for one in frames]), "packet 2: .* wrong length"),
    ],
)
def test_a_damaged_capture(write, damage, message):
    with pytest.raises(pyocp.DataError, match=message):
        closes_of(write("day", damage(sip_day.frames(PACKETS))))


def expected_tick(message, time):
    """From the decoded values that come with the real captures."""
    action = {"R": "trade", "L": "trade", "T": "trade", "E": "bust", "C": "correct"}[message["type"]]
    field = {name.removeprefix("new_"): value for name, value in message.items()}
    price, size = field.get("price_e6") or field["price_e2"] * 10**4, field.get("size_e6") or field["size"] * 10**6
    conditions = field.get("conditions") or field["condition"].rjust(int(field["condition_category"])).ljust(4)
    terms = (0, 0, "") if action == "bust" else (price, size, conditions)
    exchange, facility = (field.get(name, "").strip().replace("T", "Q") for name in ("participant", "trf"))
    id, new_id = field.get("orig_reference", field["reference"]), field["reference"] * (action == "correct")
    return Tick(time, *terms, exchange, id, action, new_id, facility, field["symbol"].replace(".", " "))


def real_packets(shared):
    paths = sorted((shared / "data/sip").glob("*-v*/*.pcap"))  # those with decoded values
    assert len(paths) == 32
    for path in paths:
        (packet,) = json.loads(path.with_suffix(".expected.json").read_text())["packets"]
        time = packet["header"].get("sip_time_ns") or packet["messages"][0]["sip_time_ns"]
        yield path, packet, time, pyocp.Engine(dt.datetime.fromtimestamp(time // SECOND, ZoneInfo("America/New_York")))


def test_real_captures_decode_to_their_values(shared):
    kinds = set()
    for path, packet, time, engine in real_packets(shared):
        header, messages = packet["header"], packet["messages"]
        if messages[0]["category"] == "Q":
            continue
        engine.ingest(path)
        types = [message["category"] + message["type"] for message in messages]
        kinds.update(types)
        securities, ticks = snapshot_format.contents(engine)
        traded = [m for m, type in zip(messages, types, strict=True) if type in ("TR", "TL", "TT", "TE", "TC")]
        assert ticks == [expected_tick(message, time) for message in traded], path
        named = {}
        for m, type in zip(messages, types, strict=True):
            if m in traded or type == "AS" or type[0] == "S" or (type == "TS" and m["ssr"] != " "):
                named[m["symbol"]] = named.get(m["symbol"], {}) | m
        assert list(securities.values()) == [
            {
                "listing": m.get("listing_market", ""),
                "prior_close": m.get("listing_prev_close_e6", 0),
                "round_lot": m.get("round_lot", 0),
            }
            | {"etp": False, "test": False}
            for m in named.values()
        ], path
        stats = {name: count for name, count in engine.packet_stats().items() if count}
        counts = {
            "packets": 1,
            "messages": len(messages) * (types[0] not in ("CA", "CT")),
            "prior_day": int(types[0][0] == "P"),
        }
        assert stats == {name: count for name, count in counts.items() if count}, path
        if "messages" in stats and header["sequence"] > 1:  # it joined the line late
            assert [gap[2:] for gap in engine.gaps()] == [(header.get("session", ""), 1, header["sequence"] - 1)], path
    assert kinds >= {"TR", "TL", "TT", "TE", "TC", "AS", "ST", "PR", "PE", "CA", "CZ", "AP"}


def test_real_notices(shared):
    folder, engine = shared / "data/sip/cts-v2.11.b", pyocp.Engine("2026-04-07")
    engine.ingest([folder / "T_S_Trading_Status.pcap", folder / "A_D_End_of_Start_of_Day_Summary.pcap"])
    assert engine.short_sale("LVWR.WS")[:3] == (True, dt.date(2026, 4, 7), True)
    assert str(engine.reference_data("JBS")["prior_close"]) == "17.88"
    engine = pyocp.Engine("2026-04-07")
    engine.ingest(folder / "S_P_Fractional_Participant_End_of_Day_Summary.pcap")
    close = engine.official_close("JENA")
    assert (str(close.price), close.method) == ("10.21", "published")


@pytest.mark.parametrize("off", [0, 1])
def test_real_packets_restate_the_last_sale(shared, off):
    checked = 0
    for _, packet, time, engine in real_packets(shared):
        restating = [m for m in packet["messages"] if m["category"] + m["type"] in ("TE", "TC", "ST")]
        if not restating:
            continue
        (message,) = restating
        last = message.get("cons_last_e6") or message["last_e6"] * (message["prev_close_date"] == 0)
        engine.trade(message["symbol"], "9:31", f"{last + off}e-6", 100, "", "V")
        block = bytearray.fromhex(packet["payload_hex"])
        struct.pack_into(">I", block, 5, 1)  # as the line's first, so that there is no gap
        struct.pack_into(">H", block, 18, (sum(block) - sum(block[18:20])) % 65536)
        engine.cts_packet(block, 1)
        assert [engine.packet_stats()[f"last_sale_{name}"] for name in ("checks", "disagreements")] == [1, off], time
        checked += 1
    assert checked == 5


def test_the_example_capture_is_the_synthetic_day(request):
    path = request.config.rootpath / "examples/synthetic.pcap.gz"
    assert gzip.decompress(path.read_bytes()) == pcap(sip_day.frames(sip_day.example()))
    assert prices(pyocp.official_closes(path)) == dict.fromkeys(vendors.LISTINGS, mock.ANY)
