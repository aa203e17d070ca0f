"""Spurs so close to the tone or to DC that a window's lobe, or a fit of drift, would take them in.

They show as sinusoids in the tone's amplitude and phase, or in the offset. A spur on one side of
the tone moves amplitude and phase alike, whereas a clock moves only the phase.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from hil.analysis import windows
from hil.analysis.adc.record import CLOSE_BINS, HIGHEST_ORDER, Floats, Powers, alias
from hil.analysis.adc.sinusoids import APART_BINS, Slow
from hil.analysis.adc.track import REACH, harmonics, slow
from hil.analysis.windows import HANN

NEAREST_BINS = 1.4  # a slower sinusoid may as well be a drift
NEAREST_ALONE_BINS = 0.75  # but no drift lies on one side of the tone alone
MOST_TERMS = 64  # of the cosine transform, two to a bin
FOLLOWED_BINS = 128
ENVELOPE_POINTS = 2048
DEEPEST_RAD = 0.5  # a deeper modulation is no pair of spurs
MIRRORED = 0.7  # of a line's amplitude: with this much beyond the tone, it is the tone's skirt
WINDOWED = 0.25  # a Hann window shows more than this of a sinusoid of one cycle
CHANCE = 6.0  # variances; the error of a phasor exceeds it 1 time in 400
DOUBT = 1.26  # times the largest spur: what may hide is worth a warning from 1 dB
NOISE_PEAK = 14  # times the floor; noise alone does not reach it


@dataclass(frozen=True)
class Spur:
    bin: float
    power: float
    sure: bool = True  # of its side of the tone


@dataclass(frozen=True)
class Close:
    """What lies close to the tone and to DC."""

    spurs: tuple[Spur, ...]
    without: Floats  # the record without them
    # The largest power that may hide in the drift of the offset, and of the amplitude.
    doubts: tuple[float, float]

    def in_doubt(self, samples: Floats, cycles: float) -> "Close":
        """With the spurs left in the record."""
        by_dc = [spur.power for spur in self.spurs if spur.bin < cycles / 2]
        by_tone = [spur.power for spur in self.spurs if spur.bin >= cycles / 2]
        return Close((), samples, (max([self.doubts[0], *by_dc]), max([self.doubts[1], *by_tone])))


@dataclass(frozen=True)
class _Parts:
    """A record as an offset, and a tone whose amplitude and phase change slowly."""

    amplitude: float
    phase: Floats
    windowed: Floats  # the powers of what is left without the tone, under a Hann window
    offset: Slow
    mirrored: Slow  # what lies as far above the tone as the offset lies below it
    gain: Slow  # its logarithm
    lead: Slow  # of the phase


def find_close(samples: Floats, cycles: float) -> Close:
    time = (np.arange(len(samples)) + 0.5) / len(samples) - 0.5
    room = min(cycles, len(samples) - 2 * cycles)  # from the tone to DC, or to its own image
    parts, without = _demodulated(samples, cycles, room, time), samples.copy()
    by_dc, offset_doubt = _take_by_dc(without, parts, min(CLOSE_BINS, cycles / 2), time)
    by_tone, gain_doubt = _take_by_tone(without, parts, cycles, min(CLOSE_BINS, room / 2), time)
    return Close((*by_dc, *by_tone), without, (offset_doubt, gain_doubt))


def _take_by_dc(
    samples: Floats, parts: _Parts, reach: float, time: Floats
) -> tuple[list[Spur], float]:
    """Subtracts the spurs from `samples`. Returns them, and the power that may still hide."""
    found, spurs = parts.offset.frequencies(), []
    phasors, mirrored = parts.offset.phasors(found)[0], parts.mirrored.phasors(found)[0]
    for place, phasor, mirror in zip(found, phasors, mirrored, strict=True):
        if NEAREST_BINS < place <= reach and abs(mirror) < MIRRORED * abs(phasor):
            spurs.append(Spur(place, abs(phasor) ** 2 / 2))
            samples -= _wave(phasor, place, time)
    left = parts.offset.largest_left([spur.bin for spur in spurs], reach) ** 2 / 2
    # Shaped noise leaks in at the record's ends, and then only a window shows that it is no drift.
    return spurs, min(left, float(parts.windowed[: math.ceil(reach) + 2].sum()) / WINDOWED)


def _take_by_tone(
    samples: Floats, parts: _Parts, cycles: float, reach: float, time: Floats
) -> tuple[list[Spur], float]:
    """Subtracts the spurs from `samples`. Returns them, and the power that may still hide."""
    gain, lead, phase = parts.gain, parts.lead, parts.phase
    found = gain.frequencies()
    found += [f for f in lead.frequencies() if all(abs(f - g) > APART_BINS for g in found)]
    tone, taken, spurs = parts.amplitude**2 / 2, [], []
    by_gain, by_lead = np.zeros(len(time)), np.zeros(len(time))
    for distance, *measured in zip(found, *gain.phasors(found), *lead.phasors(found), strict=True):
        above, below, sure = _sidebands(*measured)
        nearest = NEAREST_BINS if (above and below) or not sure else NEAREST_ALONE_BINS
        if nearest < distance <= reach and abs(above - below) < DEEPEST_RAD:
            taken.append(distance)
            by_gain += _wave(above + below, distance, time)
            by_lead += _wave(-1j * (above - below), distance, time)
            sides = (cycles + distance, above), (cycles - distance, below)
            spurs += [Spur(place, tone * abs(size) ** 2, sure) for place, size in sides if size]
    if taken:
        samples -= parts.amplitude * (np.exp(by_gain) * np.cos(phase) - np.cos(phase - by_lead))
    return spurs, tone * gain.largest_left(taken, reach) ** 2


def with_close(powers: Powers, close: Close, top_bin: int, bin_hz: float) -> Powers:
    """Adds the spurs to the powers of the record without them, and says what is in doubt."""
    spurs = [spur for spur in close.spurs if round(spur.bin) <= top_bin]
    added = sum(spur.power for spur in spurs)
    largest, place = max([(powers.spur, powers.spur_bin), *((s.power, s.bin) for s in spurs)])

    def level(power: float) -> str:
        return f"{10 * math.log10(power / powers.tone):.1f} dBc"

    warnings = []
    if spurs:
        first = max(spurs, key=lambda spur: spur.power)
        beside = "DC" if first.bin < powers.cycles / 2 else "the tone"
        warnings.append(
            f"a spur of {level(first.power)} at {first.bin * bin_hz:.6g} Hz lies close to "
            f"{beside}, and counts as the converter's own noise"
        )
    if not all(spur.sure for spur in spurs):
        warnings.append(
            "phase noise hides on which side of the tone a close spur lies; if it is on both, "
            "each is 6 dB lower"
        )
    for beside, doubt in zip(("DC", "the tone"), close.doubts, strict=True):
        if doubt > max(DOUBT * largest, NOISE_PEAK * powers.floor):
            warnings.append(
                f"a spur of up to {level(doubt)} close to {beside} cannot be told from a drift or "
                "a harmonic; the SFDR may be wrong"
            )
    return replace(
        powers,
        noise=powers.noise + added,
        noise_variance=powers.noise_variance + 2 * added * powers.floor,
        spur=largest,
        spur_bin=place,
        warnings=(*powers.warnings, *warnings),
    )


def _demodulated(samples: Floats, cycles: float, room: float, time: Floats) -> _Parts:
    from scipy.fft import dct

    count, phase = len(samples), 2 * np.pi * cycles * time
    window, lead = windows.cosine_window(HANN, count), np.zeros(ENVELOPE_POINTS)
    # The harmonics follow the phase only half of the way to DC, or a spur there would move it.
    for share in 0.5, REACH:
        phasors, rest, cosine, sine = harmonics(samples, phase, window)
        amplitude, reach = float(phasors[1].real), min(FOLLOWED_BINS, math.floor(share * room))
        along, across = (
            2 / amplitude * slow(rest * part, reach, ENVELOPE_POINTS) for part in (cosine, -sine)
        )
        turned = np.unwrap(np.arctan2(across, 1 + along))
        phase += slow(turned, ENVELOPE_POINTS, count)
        lead += turned
    places = [alias(order * cycles, count) for order in range(2, HIGHEST_ORDER + 1)]

    def beside(centre: float, clear: float, values: Floats) -> Slow:
        terms = max(min(MOST_TERMS, math.floor(2 * REACH * clear)), 2)
        distances = (abs(place - centre) for place in places)
        known = tuple(distance for distance in distances if distance < terms / 2)
        return Slow(dct(values)[1 : terms + 1] / len(values), known)

    return _Parts(
        amplitude,
        phase,
        windows.bin_powers(rest, HANN),
        beside(0.0, cycles, rest),
        beside(0.0, cycles, rest * (4 * cosine**2 - 2)),
        beside(cycles, room, np.log(np.hypot(1 + along, across))),
        beside(cycles, room, lead),
    )


def _sidebands(
    gain: complex, gain_variance: float, lead: complex, lead_variance: float
) -> tuple[complex, complex, bool]:
    """The phasors above and below the tone, relative to it, and whether the side is sure."""
    above, below = (gain + 1j * lead) / 2, (gain - 1j * lead) / 2
    variance = gain_variance + lead_variance
    if 4 * min(abs(above), abs(below)) ** 2 > CHANCE * variance:
        return above, below, True
    side = 1 if abs(above) > abs(below) else -1
    one = (gain * lead_variance + side * 1j * lead * gain_variance) / variance
    sure = abs(one) ** 2 > 2 * CHANCE * max(gain_variance, lead_variance)
    return (one, 0, sure) if side > 0 else (0, one, sure)


def _wave(phasor: complex, cycles: float, time: Floats) -> Floats:
    return np.asarray(abs(phasor) * np.cos(2 * np.pi * cycles * time + np.angle(phasor)))
