"""Measures what a fixture adds, for `hil bench calibrate`."""
