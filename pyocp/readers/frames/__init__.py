"""Ticks as columns: arrays, mappings, data frames and Parquet."""
