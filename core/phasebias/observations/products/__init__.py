"""Precise orbits, clocks, antennas, loading and coordinates: which of the inputs count, and for whom."""
