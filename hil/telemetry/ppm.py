"""Pulse-position modulation: each bit is two gaps in the carrier, the second early or late."""

import math
from dataclasses import astuple, dataclass

from hil.errors import InputError

# The reader's firmware holds the same limits.
MIN_STRETCH_NS = 100  # of a gap, or of carrier between two gaps: about one carrier cycle
MAX_PERIOD_NS = 1_000_000


@dataclass(frozen=True)
class PpmTiming:
    """The period, the gap and its two positions in a PPM bit.

    Raises `InputError` for a timing that cannot be sent.
    """

    period_s: float = 20e-6
    gap_s: float = 2e-6
    zero_at: float = 0.25  # start of the second gap, as a fraction of the period
    one_at: float = 0.75

    def __post_init__(self) -> None:
        if fault := self._fault():
            raise InputError(
                f"PPM with a {self.period_s * 1e6:g} µs bit and {self.gap_s * 1e6:g} µs gaps, the "
                f"second at {self.zero_at:g} or {self.one_at:g} of the bit, cannot be sent: {fault}"
            )

    def nanoseconds(self) -> tuple[int, int, int, int]:
        """The period, the gap, and the start of the second gap for 0 and for 1."""
        period_ns = self.period_s * 1e9
        zero_ns, one_ns = round(self.zero_at * period_ns), round(self.one_at * period_ns)
        return round(period_ns), round(self.gap_s * 1e9), zero_ns, one_ns

    def _fault(self) -> str | None:
        if not all(math.isfinite(value) and 0 < value < 1 for value in astuple(self)):
            return "give times in seconds, and positions as fractions between 0 and 1"
        period, gap, zero, one = self.nanoseconds()
        if period > MAX_PERIOD_NS:
            return f"shorten the bit to {MAX_PERIOD_NS / 1000:g} µs or less"
        stretches = {
            f"lengthen the gap to {MIN_STRETCH_NS} ns or more": gap,
            "the gaps of a 0 run together; shorten them or move zero_at later": zero - gap,
            "a 1 must come later than a 0; raise one_at": one - zero,
            "a 1 runs into the next bit; shorten the gap or lower one_at": period - one - gap,
        }
        return next((fault for fault, ns in stretches.items() if ns < MIN_STRETCH_NS), None)
