"""The frequency response of a linear stage, from all its tones at once."""

import math

import numpy as np
from numpy.typing import NDArray

from hil.analysis.estimate import Estimate
from hil.analysis.fourier import hann
from hil.analysis.response import Response
from hil.analysis.sine import fit_tones
from hil.procedures.amplifier import QUICK_S, SWEEP_STEP, Amplifier
from hil.procedures.tones import LEAST_CYCLES, LOWEST_LINE_HZ, Tone, above_noise
from hil_instruments.roles import Trace

WAVE_POINTS = 1 << 14  # any arbitrary generator holds them
WIDEST_RATIO = 600  # within one wave; its steps then take a quarter per cent off the highest tone
MOST_POINTS = 200_000
CLOCK_ERROR = 2e-4  # between generator and scope, at most
BLOCKS = 64


def response(
    amplifier: Amplifier, low_hz: float, high_hz: float, *, duration_s: float = QUICK_S
) -> Response:
    """Like `amplifier.sweep`, in the time of its lowest tone.

    The tones together swing by `input_vpp`, so each is weaker than in a sweep. Use a level at
    which the stage is linear, such as that of `small_signal`. A tone that lies on a line of the
    lab's is measured again by itself.
    """
    gains: dict[float, Estimate] = {}
    for lowest_hz, orders in _bands(low_hz, high_hz):
        gains |= _band(amplifier, lowest_hz, orders, duration_s)
    return Response(gains)


def _bands(low_hz: float, high_hz: float) -> list[tuple[float, NDArray[np.int64]]]:
    """The fundamental and the harmonics of each wave, from the top, as low tones leave a transient.

    Tones below the lab's lines have waves of their own, which need no look for lines.
    """
    bands, lowest_hz = [], low_hz
    while True:
        top_hz = min(high_hz, LOWEST_LINE_HZ) if lowest_hz < LOWEST_LINE_HZ else high_hz
        orders = _orders(min(WIDEST_RATIO, top_hz / lowest_hz))
        bands.append((lowest_hz, orders))
        if orders[-1] * lowest_hz >= high_hz / 1.01:
            return bands[::-1]
        lowest_hz = min(orders[-1] * lowest_hz * SWEEP_STEP, high_hz)


def _orders(most: float) -> NDArray[np.int64]:
    """About three in a decade, from 1 to `most`."""
    last = max(math.floor(most + 1e-9), 1)
    count = math.ceil(math.log(last, SWEEP_STEP)) + 1
    return np.unique(np.geomspace(1, last, count).round().astype(np.int64))


def _band(
    amplifier: Amplifier, lowest_hz: float, orders: NDArray[np.int64], duration_s: float
) -> dict[float, Estimate]:
    path, pad, tones_hz = amplifier.path, amplifier.input_pad, lowest_hz * orders
    if len(orders) == 1:
        return {lowest_hz: amplifier.ratio(lowest_hz, duration_s)}
    # Whole periods keep the tones apart, and two are the least that a Hann window needs.
    duration_s = max(math.ceil(duration_s * lowest_hz), LEAST_CYCLES) / lowest_hz
    fastest = Tone.at(float(tones_hz[-1]), duration_s)
    points = min(round(fastest.points * duration_s / fastest.duration_s), MOST_POINTS)

    def levels(trace: Trace, *, played: bool) -> list[Estimate]:
        volts = trace.volts[: round(duration_s * trace.rate_hz)]
        ratio = _clock_ratio(volts, tones_hz / trace.rate_hz) if played else 1.0
        return fit_tones(volts, trace.rate_hz, ratio * tones_hz).vpp

    lines = [0.0] * len(orders)
    if tones_hz[-1] > LOWEST_LINE_HZ:
        lines = [
            above_noise(vpp) for vpp in levels(amplifier.idle(duration_s, points), played=False)
        ]

    # Schroeder's phases keep the peaks low.
    phases = np.pi * np.arange(len(orders)) ** 2 / len(orders)
    turns = 2 * np.pi * np.outer(orders, np.arange(WAVE_POINTS)) / WAVE_POINTS
    wave = np.cos(turns + phases[:, None]).sum(axis=0)
    peak = amplifier.input_vpp / 2 / np.abs(wave).max()
    with path.play(pad, amplifier.bias + peak * wave, lowest_hz * WAVE_POINTS):
        path.bench.clock.sleep(1 / lowest_hz + 0.02)
        found = levels(amplifier.output.record(duration_s, points), played=True)
    drive = path.drive(pad)
    return {
        hz: amplifier.ratio(hz, duration_s)
        if line
        else vpp.scaled(drive.gain / drive.gain_at(hz) / (2 * peak))
        for hz, vpp, line in zip(tones_hz.tolist(), found, lines, strict=True)
    }


def _clock_ratio(volts: NDArray[np.float64], per_sample: NDArray[np.float64]) -> float:
    """Of the generator's clock to the scope's, from the two highest tones.

    They have thousands of cycles in a record, so 25 ppm would take a tenth off their level.
    """
    size, highest = len(volts) // BLOCKS, per_sample[-2:]
    index = np.arange(size * BLOCKS)
    weighted = ((volts[: len(index)] - volts.mean()) * hann(len(index))).reshape(BLOCKS, size)
    errors = np.linspace(-CLOCK_ERROR, CLOCK_ERROR, 401)
    powers = np.zeros(len(errors))
    for each in highest:
        within = np.exp(-2j * np.pi * each * index[:size])
        blocks = (weighted @ within.real + 1j * (weighted @ within.imag)) * np.exp(
            -2j * np.pi * each * index[::size]
        )
        turns = np.exp(-2j * np.pi * each * np.outer(errors, index[::size]))
        powers += np.abs(turns @ blocks) ** 2
    return 1 + float(errors[powers.argmax()])
