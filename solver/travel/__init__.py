"""Slope models and travel-time engines: arrays in, arrays out, in metres and seconds."""
