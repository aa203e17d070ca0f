"""A sine on the multiplexer's auxiliary input, set by the codes that it gives.

The filter's corner and the converter's reference are both uncertain, so no level is assumed.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from hil.analysis.adc.record import check_unclipped, checked_record
from hil.analysis.adc.track import Crowded, Tracked, track
from hil.analysis.linearity import PoorStimulus
from hil.analysis.windows import strongest_cycles
from hil.bench.bench import Bench
from hil.bench.path import Path
from hil.chips.injectable.driver import Capture, Chip
from hil.errors import BenchError, ChipError, InputError
from hil.telemetry.frames import Codes, bad_line
from hil.telemetry.glitches import LEAST_LSB, repaired, spoiled

ROUTE, PAD = "adc", "aux"
SETTLING_S = 0.1
SPARE_CODES = 8  # at each end, where a wrong code cannot be repaired
FREQUENCY_POINTS = 1 << 13
CAPTURES = 3
FEWEST_CYCLES = 16  # a record is lengthened to hold them
OF_RATING = 0.95  # leaves room for the generator's error
NO_SINE = 0.1  # of the tone's amplitude, in its harmonics


@dataclass(frozen=True)
class Sine:
    """Levels are at the pad, by the chip file's figures for the filter."""

    hz: float
    vpp: float
    offset_v: float


@dataclass(frozen=True)
class Record:
    sine: Sine
    capture: Capture
    codes: Codes  # without the line's bit errors
    parts: Tracked


@dataclass(frozen=True)
class AuxInput:
    path: Path
    chip: Chip

    def fits(self, sine: Sine) -> bool:
        """Whether the pad's rating holds even if the filter weakens nothing.

        The codes do not count here: a bad die could ask for any level.
        """
        drive, rating = self.path.drive(PAD), self.chip.file.ratings.of(PAD)
        peak_v = sine.vpp / 2 * drive.gain / drive.gain_at(sine.hz) / OF_RATING
        return rating.low <= sine.offset_v - peak_v and sine.offset_v + peak_v <= rating.high

    def capture(self, sine: Sine, points: int) -> Capture:
        if not self.fits(sine):
            raise BenchError(
                f"the codes ask for {sine.vpp:.3g} Vpp around {sine.offset_v:.3g} V, which the "
                f"rating of {PAD} forbids; check the filter's gain, and `full_scale_v` and "
                "`lowpass_hz` in the chip file"
            )
        with self.path.sine(PAD, sine.hz, sine.vpp, offset=sine.offset_v):
            self.path.bench.clock.sleep(SETTLING_S)
            return self.chip.capture(points + 2 * SPARE_CODES)

    def record(self, sine: Sine, points: int) -> Record:
        """Of a sine within the range. Glitches stay if the line cannot have made so many."""
        frame_rate_hz = self.chip.file.uplink.frame_rate_hz
        points = max(points, math.ceil(FEWEST_CYCLES * frame_rate_hz / sine.hz))
        capture, codes = self._unspoiled(sine, points)
        with blamed():
            samples, low, high = checked_record(codes)
            parts = track(samples, strongest_cycles(samples))
            if np.linalg.norm(parts.phasors[2:]) > NO_SINE * parts.amplitude:
                raise ChipError(f"the codes, from {low:g} to {high:g}, do not follow the sine")
            check_unclipped(samples, low, high)
        return Record(sine, capture, codes, parts)

    def mended(self, capture: Capture, least_lsb: float = LEAST_LSB) -> Codes:
        bits, per_sample = self.chip.file.uplink.frame.code_bits, _cycles_per_sample(capture)
        return repaired(capture.codes, bits, per_sample, least_lsb)[SPARE_CODES:-SPARE_CODES]

    def levelled(self, seen: Record, share: float) -> Sine:
        """The sine that is centred in the converter's range, and spans this share of it."""
        file, sine, parts = self.chip.file, seen.sine, seen.parts
        # The codes are in proportion to the volts, so the mean code gives the reference.
        offset_v = sine.offset_v * (file.top_code + 1) / (2 * parts.phasors[0].real + 1)
        vpp = sine.vpp * share * (file.top_code + 1) / (2 * parts.amplitude)
        return replace(sine, vpp=float(vpp), offset_v=float(offset_v))

    def _unspoiled(self, sine: Sine, points: int) -> tuple[Capture, Codes]:
        """A capture is repeated if the line has done more to it than can be repaired."""
        bits = self.chip.file.uplink.frame.code_bits
        for _ in range(CAPTURES):
            capture = self.capture(sine, points)
            raw, codes = capture.codes[SPARE_CODES:-SPARE_CODES], self.mended(capture)
            if not capture.bit_errors.explain(int(np.count_nonzero(codes != raw)), bits * points):
                return capture, raw
            if not (capture.bit_errors.errors and spoiled(codes, _cycles_per_sample(capture))):
                return capture, codes
        raise bad_line(f"bursts of wrong bits spoiled {CAPTURES} captures in a row")


def _cycles_per_sample(capture: Capture) -> float:
    head = capture.codes[:FREQUENCY_POINTS].astype(np.float64)
    return strongest_cycles(head) / len(head)


@contextmanager
def aux_input(bench: Bench, chip: Chip) -> Iterator[AuxInput]:
    with bench.route(ROUTE) as path, chip.powered():
        chip.hold("aux")
        yield AuxInput(path, chip)


@contextmanager
def blamed() -> Iterator[None]:
    """A record that cannot be analysed comes from the die or the bench, not from the user."""
    try:
        yield
    except PoorStimulus as error:
        raise BenchError(f"{error}; check the generator and the filter before {PAD}") from None
    except Crowded as error:
        raise BenchError(str(error)) from None
    except InputError as error:
        raise ChipError(str(error)) from None
