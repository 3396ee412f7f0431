// All that decodes SIP packets: one by one, through the capsule, or from captures. No other part includes the decoders.
#include <cstddef>
#include <cstdint>
#include <pyocp/live_book.hpp>
#include <pyocp/sip/replay.hpp>
#include <string>
#include <vector>

#include "binding.hpp"
#include "capsule.hpp"
#include "shared_book.hpp"

namespace pyocp::bindings {

namespace {
constexpr const char* kFeeds[] = {"CTS", "UTDF"};
constexpr const char* kPacketFaults[] = {
    "",
    "the packet does not have this feed's header",
    "the packet or one of its messages has the wrong length",
    "the packet's checksum is wrong",
    "the packet's time is not from 1980 to 2099",
    "a message has a symbol, exchange, price or size that is out of range",
    "the packet is of CQS, which carries quotes and not trades",
    "the packet is of UQDF, which carries quotes and not trades",
};

sip::PacketFault take_packet(LiveBook& live, Feed feed, sip::LineId line, const void* datagram, std::size_t size) {
  const sip::Bytes bytes(static_cast<const unsigned char*>(datagram), size);
  return feed == kCts ? live.cts(line, bytes) : live.utdf(line, bytes);
}

py::dict packet_stats(SharedBook& shared) {
  const sip::PacketStats s = shared.briefly([](LiveBook& live) { return live.reception().stats; });
  return py::dict("packets"_a = s.packets, "bad_packets"_a = s.bad_packets, "messages"_a = s.messages,
                  "repeated_messages"_a = s.repeated_messages, "bad_messages"_a = s.bad_messages,
                  "prior_day"_a = s.prior_day, "other_day"_a = s.other_day, "after_end_of_day"_a = s.after_end_of_day,
                  "last_sale_checks"_a = s.last_sale_checks, "last_sale_disagreements"_a = s.last_sale_disagreements,
                  "bonds"_a = s.bonds);
}

// Each as its feed, line, session, first number and last.
py::list gaps(SharedBook& shared) {
  py::list found;
  for (const sip::Gap& gap : shared.briefly([](LiveBook& live) { return live.reception().lines.gaps(); })) {
    const py::bytes padded(reinterpret_cast<const char*>(gap.session.data()), gap.session.size());
    const py::object session = padded.attr("strip")(py::bytes("\0 ", 2)).attr("decode")("latin-1");
    found.append(py::make_tuple(kFeeds[gap.feed], gap.line, session, gap.range.first, gap.range.second - 1));
  }
  return found;
}

// Feeds `book` the packets from `start` to `end`, or with None passes them over. Returns the bytes dealt with, the
// packets passed over, a time in the day of the next packet if that is another, and what was wrong with the last one.
py::tuple run(sip::Replay& replay, SharedBook* book, Time start, Time end, const py::buffer& data) {
  const LentBytes lent(data);
  const sip::Bytes bytes(reinterpret_cast<const unsigned char*>(lent.text().data()), lent.text().size());
  std::int64_t passed = 0;
  const sip::Replay::Stop stop =
      book == nullptr ? replay.run(nullptr, start, end, bytes, passed)
                      : book->at_length([&](LiveBook& live) { return replay.run(&live, start, end, bytes, passed); });
  return py::make_tuple(stop.bytes, passed, stop.time, kPacketFaults[static_cast<int>(stop.fault)]);
}
}  // namespace

bool SharedBook::packet(Feed feed, std::uint64_t line, const void* datagram, std::size_t size) {
  bool is_misdated = false;
  const sip::PacketFault fault = briefly([&](LiveBook& book) {
    const std::int64_t before = book.reception().misdated;
    const sip::PacketFault found = take_packet(book, feed, line, datagram, size);
    is_misdated = book.reception().misdated != before;
    return found;
  });
  if (fault == sip::PacketFault::none) [[likely]]
    return is_misdated;
  PyErr_Format(data_error, "%s line %llu: %s", kFeeds[feed], static_cast<unsigned long long>(line),
               kPacketFaults[static_cast<int>(fault)]);
  throw PythonError();
}

Status native_packet(Feed feed, void* engine, const void* datagram, std::size_t size, std::uint64_t line) noexcept {
  return natively(engine, Status::bad_packet, [&](LiveBook& live) {
    return take_packet(live, feed, line, datagram, size) == sip::PacketFault::none;
  });
}

void bind_packets(py::module_& module, BookClass& book) {
  module.attr("MAX_RECORD") = sip::CaptureReader::kMaxRecord;
  book.def("packet_stats", &packet_stats);
  book.def("gaps", &gaps);
  module.def("cts_line", [](std::uint32_t group, std::uint16_t port) {
    const unsigned line = sip::pillar_line(group, port).value_or(0);
    return line == 0 ? py::object(py::none()) : py::int_(line);
  });
  final_class<sip::Replay>(module, "Replay", "Feeds captured packets to the books of their days.")
      .def(py::init())
      .def_readonly("packets", &sip::Replay::packets)
      .def_property_readonly("foreign", [](const sip::Replay& replay) { return replay.sorter.foreign; })
      // This many of the file's packets were of each quote feed.
      .def_property_readonly("quotes",
                             [](const sip::Replay& replay) {
                               return py::dict("CQS"_a = replay.sorter.cqs, "UQDF"_a = replay.sorter.uqdf);
                             })
      .def("start_file", &sip::Replay::start_file)
      .def("end_file", &sip::Replay::end_file)
      .def("introduce", [](const sip::Replay& replay,
                           SharedBook& shared) { shared.briefly([&](LiveBook& live) { replay.introduce(live); }); })
      .def("run", &run);
}

}  // namespace pyocp::bindings
