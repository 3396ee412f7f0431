"""Ticks as delimited text and JSON, through the native parser."""
