// Uses every stable name of the headers that release 0.2.0 added. It is only compiled.
#include <cstddef>
#include <pyocp/embed.hpp>
#include <pyocp/live_book.hpp>
#include <pyocp/quote.hpp>

using namespace pyocp;

static_assert(sizeof(Quote) == 40 && offsetof(Quote, time) == 0 && offsetof(Quote, bid) == 8 &&
              offsetof(Quote, ask) == 16 && offsetof(Quote, symbol) == 24);
static_assert(offsetof(EngineApi, quote) == 48 && offsetof(EngineApi, ingest_quotes) == 56 && EngineApi::kVersion >= 2);
static_assert(check(Quote{}) == Fault::time && static_cast<int>(Status::forked) == 5);

bool quote_to_an_engine(PyObject* engine, const Quote& quote) {
  EngineHandle handle;
  return handle.open(engine) == 0 && handle.quote(quote) == Status::ok && handle.ingest_quotes(&quote, 1) == Status::ok;
}
