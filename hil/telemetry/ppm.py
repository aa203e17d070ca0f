"""Pulse-position modulation: each bit is two gaps in the carrier, the second early or late."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PpmTiming:
    period_s: float = 20e-6
    gap_s: float = 2e-6
    zero_at: float = 0.25  # start of the second gap, as a fraction of the period
    one_at: float = 0.75
