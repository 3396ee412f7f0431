// LiveBook, with the decoders of SIP packets. book/live.hpp has the class and its other methods.
#pragma once

#include "book/live.hpp"
#include "sip/receiver.hpp"

namespace pyocp {

inline sip::PacketFault LiveBook::cts(sip::LineId line, sip::Bytes datagram, sip::Lines lines) {
  return sip::Receiver(book_, pipeline_, reception_).cts(line, datagram, lines);
}

inline sip::PacketFault LiveBook::utdf(sip::LineId line, sip::Bytes datagram, sip::Lines lines) {
  return sip::Receiver(book_, pipeline_, reception_).utdf(line, datagram, lines);
}

}  // namespace pyocp
