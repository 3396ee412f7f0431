"""The field's values: times, trading days, exchanges, prices, securities and ticks."""
