"""Apply satellite biases to each station alone, as its user would (Lannes and Prieur 2013, Remark 7.2).

With the satellite's bias added back, one station's observations are, in cycles:

    value + satellite_bias[j, k] = receiver_bias[k] + N[arc] + arc_error[arc] + A x + noise

`rounding` serves the lanes without x. `point_positioning` serves a narrow lane from phases, whose x are
the station's coordinates and delays, and takes its biases from `continuity`. `lone_station` holds what
both need: the float arcs of one station, and which of them are safe to fix.
"""
