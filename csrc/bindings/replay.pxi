# Captured packets, into the books of their days.

MAX_RECORD = shared.kMaxRecord

# In the order of the C++ enums.
FEEDS = ("CTS", "UTDF")
PACKET_FAULTS = (
    "",
    "the packet does not have this feed's header",
    "the packet or one of its messages has the wrong length",
    "the packet's checksum is wrong",
    "the packet's time is not from 1980 to 2099",
    "a message has a symbol, exchange, price or size that is out of range",
    "the packet is of CQS, which carries quotes and not trades",
    "the packet is of UQDF, which carries quotes and not trades",
)


def cts_line(uint32_t group, uint16_t port):
    return shared.pillar_line(group, port).value_or(0) or None


@cython.final
cdef class Replay:
    cdef shared.Replay replay

    @property
    def packets(self):
        return self.replay.packets

    @property
    def foreign(self):
        return self.replay.sorter.foreign

    @property
    def quotes(self):
        """How many of this file's packets were of each quote feed."""
        return {"CQS": self.replay.sorter.cqs, "UQDF": self.replay.sorter.uqdf}

    def start_file(self):
        self.replay.start_file()

    def end_file(self):
        """Then run again, with no data, for the packets that were held back."""
        self.replay.end_file()

    def introduce(self, Book book not None):
        book.book().meet(self.replay)

    def run(self, Book book, int64_t start, int64_t end, const unsigned char[::1] data):
        """Feed `book` the packets from `start` to `end`, or with None pass them over.

        Returns the bytes dealt with, the packets passed over, a time in the day of the next packet if that is
        another, and what was wrong with the last one.
        """
        cdef shared.Stop stop
        cdef int64_t passed = 0
        cdef const unsigned char* first = &data[0] if data.shape[0] else NULL
        if book is None:
            stop = self.replay.run(NULL, start, end, shared.Bytes(first, data.shape[0]), passed)
        else:
            stop = book.book().replay(self.replay, start, end, first, data.shape[0])
        return stop.bytes, passed, stop.time, PACKET_FAULTS[<int>stop.fault]
