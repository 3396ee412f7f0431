// Feeds packets to an engine through its capsule, as a native feed handler does. Loaded with ctypes.
#include <cstdint>
#include <cstring>
#include <pyocp/embed.hpp>

// Returns how many were refused.
extern "C" long feed(PyObject* engine, const unsigned char* at, std::size_t size) {
  pyocp::EngineHandle handle;
  if (handle.open(engine) < 0) return -1;
  long refused = 0;
  for (const unsigned char* const end = at + size; at < end;) {
    std::uint16_t length;
    std::memcpy(&length, at, 2);
    refused +=
        (at[2] ? handle.utdf_packet(at + 3, length, 1) : handle.cts_packet(at + 3, length, 1)) != pyocp::Status::ok;
    at += 3 + length;
  }
  return refused;
}
