"""The paper's last experiment, with the generator in place of the rat."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.analysis import vitals
from hil.analysis.estimate import Estimate
from hil.analysis.uncertainty import shared
from hil.bench.bench import Bench
from hil.bench.path import Path
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.procedures.ppg import without_pulses
from hil.chips.monitor import Channel
from hil.procedures import timebase
from hil.procedures.blank import Blank
from hil.procedures.subject import Subject
from hil.procedures.telemetry import channel, listen
from hil.results.plot import Axis, Plot, Series
from hil.telemetry.backscatter import Received

Floats = NDArray[np.float64]

ECG_VPP = 1e-3
PHOTOCURRENT_APP = 100e-9
IDAC_CODE = 1
SENSING = {"ecg_on": 1, "ppg_on": 1, "temp_on": 1, "ecg_gain": 2, "ppg_time": 1}
# What is left of them after the corrections in `split`.
CHANNEL_DELAYS_S = shared("delays of the two channels", 0.2e-3)
BLANK_S = 2.0
SHOWN_BEATS = 10


@dataclass(frozen=True)
class Rates:
    heart_per_min: Estimate
    breath_per_min: Estimate
    beats: vitals.Beats


@dataclass(frozen=True)
class Vitals:
    ecg: Rates
    ppg: Rates
    transit_s: Estimate
    plots: tuple[Plot, ...]


def sensing(chip: Chip) -> dict[str, int]:
    """Registers for a live subject: every channel on, at its widest band."""
    file = chip.file
    fastest = {
        "ecg_bandwidth": len(file.ecg.bandwidths_hz) - 1,
        "ppg_rate": len(file.ppg.rates_hz) - 1,
    }
    led = {"led_current": file.registers.codes("led_current")[-1], "idac_on": 1, "idac": IDAC_CODE}
    return SENSING | fastest | led


@contextmanager
def playing(path: Path, chip: Chip, subject: Subject) -> Iterator[None]:
    with (
        path.play("ecg_in", ECG_VPP * subject.ecg, subject.rate_hz),
        path.play("pd_in", _ambient_a(chip) + PHOTOCURRENT_APP * subject.ppg, subject.rate_hz),
    ):
        path.bench.generator.align()
        yield


def split(chip: Chip, received: Received, frame_rate_hz: float) -> dict[vitals.Signal, Channel]:
    uplink = chip.file.uplink
    every = uplink.frame.frames_per_slot * len(uplink.slots)
    ecg, ecg_s = channel(received, uplink.slots["ecg"], every)
    ppg, ppg_s = channel(received, uplink.slots["ppg"], every)
    # The PPG is held from one pulse to the next, which delays it by half that time.
    # The ECG is delayed by its low-pass.
    clock_ratio = frame_rate_hz / uplink.frame_rate_hz
    ppg_s -= 0.5 / (clock_ratio * chip.file.ppg.rates_hz[chip.registers["ppg_rate"]])
    ecg_s -= 1 / (2 * np.pi * chip.file.ecg.bandwidths_hz[chip.registers["ecg_bandwidth"]])
    rate_hz = frame_rate_hz / every
    return {
        "ecg": Channel(ecg, rate_hz, ecg_s),
        "ppg": Channel(without_pulses(ppg), rate_hz, ppg_s),
    }


def received_vitals(bench: Bench, chip: Chip, subject: Subject) -> Vitals:
    """Listens without a subject, to find the lab's lines, and then to one whole loop."""
    with bench.route("vitals") as path, chip.powered(**sensing(chip)):
        with path.dc("pd_in", _ambient_a(chip)):
            bench.clock.sleep(chip.file.ecg.settling_s / 2)
            blanks = _blanks(chip, _heard(chip, BLANK_S))
        for blank in blanks.values():
            blank.require_clear(subject.heart_per_min, subject.breath_per_min)
        with playing(path, chip, subject):
            bench.clock.sleep(chip.file.ecg.settling_s)
            channels = _heard(chip, subject.duration_s)
    ecg, ppg = (_rates(bench, found, signal, blanks[signal]) for signal, found in channels.items())
    with blanks["ecg" if blanks["ecg"].lines else "ppg"].blaming():
        transit_s = vitals.transit_time(ecg.beats, ppg.beats)
        if not chip.file.vitals.record:  # only a phantom's transit time is known
            transit_s -= _misreading_s(subject, blanks)
    skew_s = Estimate(channels["ecg"].start_s - channels["ppg"].start_s, CHANNEL_DELAYS_S)
    return Vitals(ecg, ppg, transit_s - skew_s, _plots(channels, {"ecg": ecg, "ppg": ppg}, subject))


def _ambient_a(chip: Chip) -> float:
    return (IDAC_CODE + 1) * chip.file.ppg.idac_step_a


def _heard(chip: Chip, seconds: float) -> dict[vitals.Signal, Channel]:
    with chip.backscatter() as stream:
        received = listen(stream, seconds)
    return split(chip, received, stream.frame_rate_hz)


def _blanks(chip: Chip, channels: dict[vitals.Signal, Channel]) -> dict[vitals.Signal, Blank]:
    file, registers = chip.file, chip.registers
    code_v = file.full_scale_v / (file.top_code + 1)
    ecg_v = code_v / 10 ** (file.ecg.gains_db[registers["ecg_gain"]] / 20)
    ppg_a = code_v / file.ppg.gain_ohm(registers["ppg_time"], registers["ppg_cap"])
    ecg, ppg = channels["ecg"], channels["ppg"]
    return {
        "ecg": Blank.of(ecg_v * ecg.codes, ecg.rate_hz, ECG_VPP, "V"),
        "ppg": Blank.of(ppg_a * ppg.codes, ppg.rate_hz, PHOTOCURRENT_APP, "A"),
    }


def _rates(bench: Bench, found: Channel, signal: vitals.Signal, blank: Blank) -> Rates:
    codes = blank.removed_from(found.codes, found.rate_hz)
    with blank.blaming():
        beats = vitals.find_beats(codes, found.rate_hz, signal)
        rates = vitals.heart_rate(beats), vitals.breath_rate(codes, found.rate_hz, beats)
    heart, breath = (blank.noted(rate.within(timebase.replayed(bench.accuracy))) for rate in rates)
    return Rates(heart, breath, beats)


def _misreading_s(subject: Subject, blanks: dict[vitals.Signal, Blank]) -> Estimate:
    """By how much the analysis misreads the loop itself: smoothing moves a lopsided rise."""
    ecg, ppg = (
        vitals.find_beats(blank.removed_from(loop, subject.rate_hz), subject.rate_hz, signal)
        for (signal, blank), loop in zip(blanks.items(), (subject.ecg, subject.ppg), strict=True)
    )
    return vitals.transit_time(ecg, ppg) - Estimate(subject.transit_s, 0.0)


def _plots(
    channels: dict[vitals.Signal, Channel], rates: dict[vitals.Signal, Rates], subject: Subject
) -> tuple[Plot, ...]:
    time, waves, beating = Axis("Time", "s"), [], []
    for signal, found in channels.items():
        shown = found.codes[: round(SHOWN_BEATS * 60 / subject.heart_per_min * found.rate_hz)]
        waves.append(Series(signal.upper(), np.arange(len(shown)) / found.rate_hz, shown))
        beats = rates[signal].beats
        beating.append(Series(signal.upper(), beats.times_s[1:], 60 / beats.intervals_s, "marked"))
    waves.append(_played_ecg(subject, channels["ecg"], len(shown)))
    played = Series("Mean played", [0, subject.duration_s], [subject.heart_per_min] * 2, "dashed")
    breaths = [subject.breath_per_min, *(found.breath_per_min.value for found in rates.values())]
    return (
        Plot("vitals.waveforms", "ECG and PPG by backscatter", time, Axis("Code"), tuple(waves)),
        Plot(
            "vitals.heart",
            "Heart rate, beat by beat",
            time,
            Axis("Heart rate", "1/min"),
            (*beating, played),
        ),
        Plot(
            "vitals.breath",
            "Breath rate",
            Axis("Source"),
            Axis("Breath rate", "1/min"),
            (Series("Measured", ["Played", "ECG", "PPG"], breaths, "bars"),),
        ),
    )


def _played_ecg(subject: Subject, found: Channel, count: int) -> Series:
    """The reference, at the scale of the chip's codes, in step with them and drawn below them."""
    times_s = np.arange(len(found.codes)) / found.rate_hz
    loop_s = np.arange(len(subject.ecg)) / subject.rate_hz
    played = np.interp(times_s, loop_s, subject.ecg, period=subject.duration_s)
    received = np.nan_to_num(found.codes - np.nanmean(found.codes))
    lag = np.fft.irfft(np.fft.rfft(received) * np.fft.rfft(played).conj(), len(played)).argmax()
    height = np.nanmax(found.codes) - np.nanmin(found.codes)
    codes = np.roll(played, lag)[:count] * height + np.nanmin(found.codes) - height
    return Series("ECG as played", times_s[:count], codes)
