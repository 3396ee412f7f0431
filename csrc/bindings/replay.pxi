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
)


@cython.final
cdef class Replay:
    cdef shared.Replay replay

    @property
    def packets(self):
        return self.replay.packets

    @property
    def foreign(self):
        return self.replay.foreign

    def start_file(self):
        self.replay.start_file()

    def introduce(self, Book book not None):
        book.book().meet(self.replay)

    def run(self, Book book, int64_t start, int64_t end, const unsigned char[::1] data):
        """Feed `book` the packets from `start` to `end`, or with None pass them over.

        Returns the bytes dealt with, the packets passed over, the time of the next packet if it is outside those
        times, and what was wrong with the last one.
        """
        cdef shared.Stop stop
        cdef int64_t passed = 0
        if data.shape[0] == 0:
            return 0, 0, 0, ""
        if book is None:
            stop = self.replay.run(NULL, start, end, shared.Bytes(&data[0], data.shape[0]), passed)
        else:
            stop = book.book().replay(self.replay, start, end, &data[0], data.shape[0])
        return stop.bytes, passed, stop.time, PACKET_FAULTS[<int>stop.fault]
