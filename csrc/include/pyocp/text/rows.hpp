// The one walk over a row's fields, which the text parser and the Arrow reader share.
#pragma once

#include <cstddef>

#include "fields.hpp"
#include "output.hpp"
#include "quote_cells.hpp"
#include "trade_cells.hpp"

namespace pyocp::text {

// Appends the reader's slab to the output, as far as its first bad row. fields.hpp says what a Reader must offer.
template <class Reader>
void read_rows(Reader& reader, const Layout& layout, const Output& output, Outcome& done) {
  const Output out = output.from(done.rows);
  Fields fields(reader, layout);
  fields.times(out.time);
  fields.symbols(out.symbol);
  std::size_t records = 0;
  if (layout.quotes) {
    QuoteCells<Reader> cells(fields);
    cells.read(out);
  } else {
    records = read_trade_cells(fields, out, done);
  }
  done.rows += reader.rows() - records;
}

}  // namespace pyocp::text
