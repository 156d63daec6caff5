"""Putting runs on one time axis: arrays in, arrays out."""
