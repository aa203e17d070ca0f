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
CHANCE = 6.0  # variances; the error of a phasor exceeds it 1 time in 400
DOUBT = 1.26  # times the largest spur: what may hide is worth a warning from 1 dB
# With so few cycles, the fit may take a close spur for a harmonic that is several times as large.
FEW_CYCLES, FEW_CYCLES_DOUBT = 12, 0.1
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


def find_close(samples: Floats, cycles: float) -> Close:
    count = len(samples)
    time = (np.arange(count) + 0.5) / count - 0.5
    room = min(cycles, count - 2 * cycles)  # from the tone to DC, or to its own image
    amplitude, phase, offset, gain, lead = _demodulated(samples, cycles, room, time)
    reach, dc_reach = min(CLOSE_BINS, room / 2), min(CLOSE_BINS, cycles / 2)

    in_offset = offset.frequencies()
    taken = [place for place in in_offset if NEAREST_BINS < place <= dc_reach]
    spurs, without = [], samples.copy()
    for place, phasor in zip(in_offset, offset.phasors(in_offset)[0], strict=True):
        if place in taken:
            spurs.append(Spur(place, abs(phasor) ** 2 / 2))
            without -= _wave(phasor, place, time)
    offset_doubt = offset.largest_left(taken, dc_reach) ** 2 / 2

    found = gain.frequencies()
    found += [f for f in lead.frequencies() if all(abs(f - g) > APART_BINS for g in found)]
    tone, taken = amplitude**2 / 2, []
    by_gain, by_lead = np.zeros(count), np.zeros(count)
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
        without -= amplitude * (np.exp(by_gain) * np.cos(phase) - np.cos(phase - by_lead))
    gain_doubt = tone * gain.largest_left(taken, reach) ** 2
    return Close(tuple(spurs), without, (offset_doubt, gain_doubt))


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
            f"a spur of {level(first.power)} at {first.bin * bin_hz:.6g} Hz lies too close to "
            f"{beside} to be told from the converter's own, so it counts as noise"
        )
    if not all(spur.sure for spur in spurs):
        warnings.append(
            "phase noise hides on which side of the tone a close spur lies; if it is on both, "
            "each is 6 dB lower"
        )
    drifts = ("the offset drifts", "DC"), ("the tone's amplitude drifts", "the tone")
    share = DOUBT if powers.cycles > FEW_CYCLES else FEW_CYCLES_DOUBT
    for (cause, beside), doubt in zip(drifts, close.doubts, strict=True):
        if doubt > max(share * largest, NOISE_PEAK * powers.floor):
            warnings.append(
                f"{cause}, and a spur of up to {level(doubt)} close to {beside} cannot be told "
                "from that; the SFDR may be wrong"
            )
    return replace(
        powers,
        noise=powers.noise + added,
        noise_variance=powers.noise_variance + 2 * added * powers.floor,
        spur=largest,
        spur_bin=place,
        warnings=(*powers.warnings, *warnings),
    )


def _demodulated(
    samples: Floats, cycles: float, room: float, time: Floats
) -> tuple[float, Floats, Slow, Slow, Slow]:
    """The tone's amplitude and phase; the offset, the log of the gain, and the phase's lead."""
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

    return (
        amplitude,
        phase,
        beside(0.0, cycles, rest),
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
