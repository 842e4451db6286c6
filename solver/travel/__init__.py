"""Slope models and travel-time engines: arrays in, arrays out, in metres and seconds.

Start at `engine`, the interface. `graph`, `marching` and `straight` are the three engines.
"""
