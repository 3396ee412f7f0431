// Lets a native extension feed and ask the very pyocp.Engine that Python uses, with no Python call.
#pragma once

#include <Python.h>

#include <cstddef>
#include <cstdint>

#include "quote.hpp"
#include "tick.hpp"

namespace pyocp {

enum class Status : std::int32_t { ok, bad_tick, bad_packet, no_memory, over_limit, forked, unknown_symbol };

// Where a security stands under the short sale price test, as Engine.short_sale() has it.
struct ShortSaleState {
  bool restricted;
  bool doubtful;        // A restriction may have been missed, or may be a false one. Engine.short_sale() says why.
  Price trigger_price;  // A trade at or below this triggers a restriction today. It is 0 with no prior close.
  Time triggered_at;    // When a trade did so, or 0.
};

// Each is 0 where there is none. None of them need be the official close, which Python's hierarchy chooses.
struct Prices {
  Price last_sale;  // The consolidated one.
  Price vwap;       // Of the closing window.
  Price auction;    // The price of the listing market's closing auction.
  Price published;  // The close that the listing market published.
};

// What the capsule holds. A later version only adds to its end, and Tick and Quote never change.
struct EngineApi {
  static constexpr const char* kCapsuleName = "pyocp.EngineApi";
  static constexpr std::uint32_t kVersion = 3;

  std::uint32_t version;
  void* engine;
  Status (*add)(void* engine, const Tick* tick) noexcept;
  Status (*ingest)(void* engine, const Tick* ticks, std::size_t count) noexcept;
  Status (*cts_packet)(void* engine, const void* datagram, std::size_t size, std::uint64_t line) noexcept;
  Status (*utdf_packet)(void* engine, const void* datagram, std::size_t size, std::uint64_t line) noexcept;
  // From version 2.
  Status (*quote)(void* engine, const Quote* quote) noexcept;
  Status (*ingest_quotes)(void* engine, const Quote* quotes, std::size_t count) noexcept;
  // From version 3.
  Status (*short_sale)(void* engine, const Symbol* symbol, ShortSaleState* out) noexcept;
  Status (*prices)(void* engine, const Symbol* symbol, Prices* out) noexcept;
};

// open(), close() and the destructor need the GIL. The rest may be called from any thread, with or without it.
class EngineHandle {
 public:
  EngineHandle() = default;
  EngineHandle(const EngineHandle&) = delete;
  EngineHandle& operator=(const EngineHandle&) = delete;
  ~EngineHandle() { close(); }

  // Keeps the engine alive until close(). Returns 0, or -1 with a Python exception set.
  int open(PyObject* engine) noexcept {
    close();
    capsule_ = PyObject_CallMethod(engine, "capsule", nullptr);
    if (capsule_ != nullptr) api_ = static_cast<EngineApi*>(PyCapsule_GetPointer(capsule_, EngineApi::kCapsuleName));
    if (api_ != nullptr && api_->version >= EngineApi::kVersion) return 0;
    if (api_ != nullptr)
      PyErr_SetString(PyExc_ImportError, "this extension was built for a newer pyocp than is installed");
    close();
    return -1;
  }

  void close() noexcept {
    api_ = nullptr;
    Py_CLEAR(capsule_);
  }

  // A trade, bust or correction. One that is refused changes nothing.
  [[nodiscard]] Status add(const Tick& tick) const noexcept { return api_->add(api_->engine, &tick); }

  // If any is refused, none is added.
  [[nodiscard]] Status ingest(const Tick* ticks, std::size_t count) const noexcept {
    return api_->ingest(api_->engine, ticks, count);
  }

  // The NBBO. One that is refused gives bad_tick, and changes nothing.
  [[nodiscard]] Status quote(const Quote& quote) const noexcept { return api_->quote(api_->engine, &quote); }

  // If any is refused, none is added.
  [[nodiscard]] Status ingest_quotes(const Quote* quotes, std::size_t count) const noexcept {
    return api_->ingest_quotes(api_->engine, quotes, count);
  }

  [[nodiscard]] Status cts_packet(const void* datagram, std::size_t size, std::uint64_t line) const noexcept {
    return api_->cts_packet(api_->engine, datagram, size, line);
  }
  [[nodiscard]] Status utdf_packet(const void* datagram, std::size_t size, std::uint64_t line) const noexcept {
    return api_->utdf_packet(api_->engine, datagram, size, line);
  }

  // These two see every tick that any thread has given. They write to `out` only if they return ok. A symbol that has
  // no ticks and no reference data gives unknown_symbol.
  [[nodiscard]] Status short_sale(const Symbol& symbol, ShortSaleState* out) const noexcept {
    return api_->short_sale(api_->engine, &symbol, out);
  }
  [[nodiscard]] Status prices(const Symbol& symbol, Prices* out) const noexcept {
    return api_->prices(api_->engine, &symbol, out);
  }

 private:
  PyObject* capsule_ = nullptr;
  const EngineApi* api_ = nullptr;
};

}  // namespace pyocp
