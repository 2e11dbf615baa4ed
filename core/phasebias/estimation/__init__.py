"""Least squares on the biases and the real-valued ambiguities."""
