"""Beats, heart rate, breath rate and pulse transit time from an ECG or a PPG of any species."""

from hil.analysis.vitals.beats import Beats, NoBreathing, NoRhythm, Signal
from hil.analysis.vitals.breathing import breath_rate
from hil.analysis.vitals.detect import find_beats
from hil.analysis.vitals.rates import heart_rate, transit_time

__all__ = [
    "Beats",
    "NoBreathing",
    "NoRhythm",
    "Signal",
    "breath_rate",
    "find_beats",
    "heart_rate",
    "transit_time",
]
