// What a book remembers of the SIP packets that it has been given.
#pragma once

#include <cstdint>

#include "line_table.hpp"
#include "message.hpp"

namespace pyocp::sip {

// If it is only guessed which streams are one line, a tick is known for a repeat by its id and not its number.
enum class Lines : std::uint8_t { known, guessed };

struct PacketStats {
  std::int64_t packets, bad_packets;
  std::int64_t messages, repeated_messages, bad_messages;
  std::int64_t prior_day, other_day, after_end_of_day;  // among the messages
  std::int64_t last_sale_checks, last_sale_disagreements;
  std::int64_t bonds;  // among the messages
};

struct Reception {
  LineTable lines;
  PacketStats stats{};
  // The ticks of earlier days, and the messages of later ones. Unlike the rest of another day's messages, which come
  // around each evening's roll, these suggest that the book is of the wrong day. A snapshot does not hold the count.
  std::int64_t misdated = 0;
  Message message;  // The last one decoded. It is kept so that no packet pays for making one.
};

}  // namespace pyocp::sip
