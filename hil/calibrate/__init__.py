"""Measures what a fixture adds, for `hil bench calibrate`."""

from hil.calibrate.steps import STEPS, calibrate

__all__ = ["STEPS", "calibrate"]
