"""Readers turn what users have into ticks and reference data. They know nothing of the closing rules."""
