"""The model of a range: pure functions on arrays, in metres, seconds and radians unless they say otherwise.

Times are ticks of GPS time. Vectors are earth-fixed, with x, y and z along the last axis.
"""
