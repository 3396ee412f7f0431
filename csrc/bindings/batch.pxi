# Lends the kernel a pyocp.market.ticks.Ticks without copying it.

cdef int fill_column(core.Column& column, dict columns, str name, Py_ssize_t rows) except -1:
    cdef Buffer values
    cdef size_t itemsize = TICK_DTYPE[name].itemsize
    source = columns.get(name)
    if isinstance(source, tuple):
        codes, dictionary = source
        if codes.itemsize not in (1, 2, 4) or not (codes.flags.aligned and dictionary.flags.aligned):
            raise TypeError("codes must be aligned integers of 1, 2 or 4 bytes")
        column.code_bytes = codes.itemsize
        column.data = packed(codes, codes.itemsize, rows)
        column.dictionary = packed(dictionary, itemsize, 0)
        column.dictionary_size = len(dictionary)
    elif source is not None:
        values = buffer_of(source, itemsize)
        if values.count != rows:
            raise TypeError(f"expected {rows} rows of {name}")
        column.data = values.data
        column.stride = values.stride
    return 0


cdef core.Batch batch_of(object ticks) except *:
    cdef core.Batch batch
    cdef dict columns = ticks.columns
    cdef Py_ssize_t rows = ticks.rows
    batch.rows = rows
    fill_column(batch.time, columns, "time", rows)
    fill_column(batch.price, columns, "price_e6", rows)
    fill_column(batch.size, columns, "size_e6", rows)
    fill_column(batch.id, columns, "id", rows)
    fill_column(batch.new_id, columns, "new_id", rows)
    fill_column(batch.symbol, columns, "symbol", rows)
    fill_column(batch.conditions, columns, "conditions", rows)
    fill_column(batch.exchange, columns, "exchange", rows)
    fill_column(batch.facility, columns, "facility", rows)
    fill_column(batch.action, columns, "action", rows)
    fill_column(batch.tape, columns, "tape", rows)
    return batch


cdef int raise_refusal(const core.Refusal& refusal, object ticks) except -1:
    if refusal.fault != core.Fault.none:
        raise ticks.refusal(refusal.row, FAULTS[<int>refusal.fault])
    return 0
