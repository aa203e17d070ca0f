"""The FSK link, through the radio."""

from dataclasses import dataclass

import numpy as np

from hil.analysis import eye
from hil.analysis.estimate import Estimate
from hil.chips.ppg_capsule.driver import EXCERPT_S, Chip, Floats, Reception
from hil.procedures import timebase
from hil.results.plot import Axis, Plot, Series
from hil.telemetry.backscatter.status import ber_upper_bound
from hil.telemetry.fsk import deviation_hz

SECONDS = 8.0


@dataclass(frozen=True)
class Link:
    baud_hz: Estimate
    deviation_hz: Estimate
    ber_estimate: Estimate
    bit_errors: int  # in the headers, the only bits that are known
    bursts_lost: int
    ber: Estimate
    plots: tuple[Plot, Plot]


def link(chip: Chip) -> Link:
    """A slow tone over most of the converter's range fills the words with varied bits."""
    file, header = chip.file, chip.file.link.fsk.header_bits
    lowest = file.settings[0]
    with chip.powered() as path:
        chip.configure(lowest)
        swing_a = 0.7 * file.supply_v / file.gain_ohm(*lowest)
        with path.sine("pd_in", 1.0, swing_a, offset=file.afe.reference_a):
            heard = chip.listen(SECONDS)
    levels_hz = heard.levels_hz.ravel()
    wrong = (heard.levels_hz[:, : len(header)] > 0) != header
    note = f"a 95% upper bound, from the errors in {wrong.size} header bits"
    sdr = timebase.sdr(chip.bench.accuracy)
    times_s = np.linspace(0, EXCERPT_S, len(heard.excerpt_hz), endpoint=False)
    stream = (Series("Discriminator", times_s, heard.excerpt_hz),)
    axes = Axis("Time", "s"), Axis("From the carrier", "Hz")
    return Link(
        heard.baud_hz.within(sdr),
        deviation_hz(heard.levels_hz).within(sdr),
        eye.gaussian_ber(levels_hz, receiver_sigma=heard.radio_noise_hz),
        int(wrong.sum()),
        bursts_lost(heard, SECONDS, file.timing.period_s),
        Estimate(ber_upper_bound(int(wrong.sum()), wrong.size), 0.0, note),
        (Plot("link.stream", "Received bursts", *axes, stream), _histogram(levels_hz)),
    )


def bursts_lost(heard: Reception, seconds: float, nominal_period_s: float) -> int:
    """Counts the periods without a burst, including those before the first and after the last.

    One burst may be cut at each end of the reception, and two where stretches meet.
    """
    gaps_s = np.diff(heard.starts_s)
    usual_s = float(np.median(gaps_s))  # several periods, if most bursts are lost
    period_s = usual_s / max(1, round(usual_s / nominal_period_s))
    between = np.rint(gaps_s / period_s) - 1 - 2 * np.diff(heard.stretch)
    at_ends = np.floor(np.array([heard.starts_s[0], seconds - heard.starts_s[-1]]) / period_s) - 1
    return int(between.clip(0).sum() + at_ends.clip(0).sum())


def period_numbers(heard: Reception) -> Floats:
    """The number of each burst's period, from 0. The numbers jump where bursts are missing."""
    gaps_s = np.diff(heard.starts_s)
    return np.concatenate(([0.0], np.cumsum(np.rint(gaps_s / np.median(gaps_s)))))


def _histogram(levels_hz: Floats) -> Plot:
    counts, edges_hz = np.histogram(levels_hz, 120)
    centres_hz = (edges_hz[1:] + edges_hz[:-1]) / 2
    zero, one = eye.fit_symbols(levels_hz)
    ones = np.sum(levels_hz > 0)
    fitted = (len(levels_hz) - ones) * zero.density(centres_hz) + ones * one.density(centres_hz)
    series = (
        Series("Counted", centres_hz, counts, "bars"),
        Series("Gaussian fit", centres_hz, fitted * (edges_hz[1] - edges_hz[0])),
    )
    axes = Axis("From the carrier", "Hz"), Axis("Symbols")
    return Plot("link.levels", "Symbol levels", *axes, series)
