"""Vital signs from the chip's telemetry, as it arrives."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TextIO

import numpy as np

from hil.analysis import vitals
from hil.analysis.estimate import Estimate, mean
from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.chips.injectable.procedures.vitals import playing, sensing, split
from hil.chips.monitor import Channel, Update
from hil.errors import ChipError
from hil.procedures import telemetry
from hil.procedures.subject import subject
from hil.telemetry.backscatter import Received
from hil.telemetry.backscatter.samples import SampleWriter

WINDOW_S = 20.0  # three slow breaths
TEMPERATURE_S = 1.0
SILENT_S = 2.0  # without a frame for this long, the last readings are no longer shown
READS_PER_UPDATE = round(1 / telemetry.BLOCK_S)


@contextmanager
def monitoring(bench: Bench, chip: Chip, samples: TextIO, *, play: bool) -> Iterator["Monitor"]:
    """By backscatter if the bench has an SDR. With `play`, the generator is the subject."""
    with ExitStack() as stack:
        path = stack.enter_context(bench.route("vitals" if play else "wireless"))
        stack.enter_context(chip.powered(**sensing(chip)))
        if play:
            played = subject(chip.file.vitals, chip.file.origin.path.parent)
            stack.enter_context(playing(path, chip, played))
        bench.clock.sleep(chip.file.ecg.settling_s)
        stream: telemetry.Telemetry
        if bench.has("sdr"):
            stream = stack.enter_context(chip.backscatter(lossy=True))
        else:
            stream = stack.enter_context(telemetry.wired(bench, chip.file.uplink.link))
        yield Monitor(chip, stream, samples)


class Monitor:
    def __init__(self, chip: Chip, stream: telemetry.Telemetry, samples: TextIO) -> None:
        self._chip, self._stream, self._samples = chip, stream, samples
        self._writer = SampleWriter(samples, chip.file.uplink.frame)
        self._window = Received.concatenate([])
        self._reads = self._frames = 0
        self._heard_s = 0.0

    @property
    def time_s(self) -> float:
        return self._reads * telemetry.BLOCK_S

    def advance(self, until_s: float) -> Update:
        """By a second, or to `until_s` if that comes first. Every frame is on disk by then."""
        for _ in range(READS_PER_UPDATE):
            self._reads += 1
            received = self._stream.read(last=self.time_s >= until_s)
            self._writer.write(received)
            self._samples.flush()
            self._keep(received)
            if self.time_s >= until_s:
                break
        self._chip.keep_configured()
        return self._update()

    def _keep(self, received: Received) -> None:
        if len(received):
            self._frames += len(received)
            self._heard_s = self.time_s
            joined = Received.concatenate([self._window, received])
            recent = joined.index > joined.index[-1] - WINDOW_S * self._stream.frame_rate_hz
            self._window = Received(*(column[recent] for column in vars(joined).values()))

    def _update(self) -> Update:
        chip, window, stream = self._chip, self._window, self._stream
        lost = int(window.index[-1]) + 1 - self._frames if len(window) else 0
        if not len(window) or self.time_s - self._heard_s > SILENT_S:
            return Update(self.time_s, self._frames, lost)
        channels: dict[vitals.Signal, Channel] = {}
        with suppress(ChipError):
            channels = split(chip, window, stream.frame_rate_hz)
        heart = breath = None
        for signal, found in channels.items():  # the ECG if it will do, else the PPG
            with suppress(vitals.NoRhythm):
                if not (heart and breath):
                    beats = vitals.find_beats(found.codes, found.rate_hz, signal)
                    heart = heart or vitals.heart_rate(beats)
                    breath = vitals.breath_rate(found.codes, found.rate_hz, beats)
        eb_n0_db = stream.status.eb_n0_db if isinstance(stream, telemetry.Backscatter) else None
        link = self._frames, lost, stream.frame_rate_hz, eb_n0_db
        return Update(self.time_s, *link, heart, breath, self._celsius(), channels)

    def _celsius(self) -> Estimate | None:
        chip, window = self._chip, self._window
        recent = window.index > window.index[-1] - TEMPERATURE_S * self._stream.frame_rate_hz
        codes = window.code[recent & (window.slot == chip.file.uplink.slots["temp"])]
        if len(codes) < 2 or not 0 < np.median(codes) < chip.file.top_code:
            return None
        celsius = mean(chip.celsius(codes))
        if chip.calibration is None:
            note = "not calibrated: trim this die, and give its serial number"
            return Estimate(celsius.value, 2 * chip.file.temp.trim_step_c, note)
        limit = chip.file.limits.get("temp.error_max")
        specified = (limit.high if limit else None) or 0.0
        return celsius.widened(chip.calibration.uncertainty_c, specified)
