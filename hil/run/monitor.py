"""Records a subject's vital signs as a run."""

import csv
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TextIO

from hil.chips import catalogue
from hil.chips.monitor import Monitor, Update
from hil.errors import ChipError, InputError
from hil.results.measure import Measure
from hil.results.measurement import Verdict
from hil.results.record import Outcome
from hil.rig import Rig
from hil.run.folder import SAMPLES, VITALS
from hil.run.run import Run

COLUMNS = (
    "time_s heart_per_min breath_per_min celsius calibrated eb_n0_db frames frames_lost simulated"
)


@dataclass
class Recording:
    rig: Rig
    latest: Update
    _monitor: Monitor
    _vitals: TextIO

    def advance(self, until_s: float) -> Update:
        """Goes on by a second, or to `until_s` if that comes first, and saves the readings."""
        self.latest = update = self._monitor.advance(until_s)
        found = update.heart_per_min, update.breath_per_min, update.celsius
        values = [*(each and each.value for each in found), update.eb_n0_db]
        *vitals, eb_n0 = ("" if value is None else f"{value:.2f}" for value in values)
        calibrated, simulated = int(self.rig.chip.calibration is not None), int(self.rig.simulated)
        row = update.time_s, *vitals, calibrated, eb_n0, update.frames, update.frames_lost
        csv.writer(self._vitals).writerow([*row, simulated])
        self._vitals.flush()
        return update


@contextmanager
def recording(run: Run, *, play: bool = False) -> Iterator[Recording]:
    """Monitors throughout the block, and finishes the run however the block ends.

    With `play`, and always on the model, the generator stands in for the subject.
    """
    file = run.chip_file
    if not (monitoring := getattr(catalogue.offered(file, "monitor"), "monitoring", None)):
        raise InputError(
            f"{file.chip} cannot be monitored: there is no monitor.py in {file.origin.folder}"
        )
    rig, active, failure = run.open(), None, None
    assert run.folder is not None
    try:
        with ExitStack() as stack:
            samples, vitals = (
                stack.enter_context((run.folder / name).open("w", encoding="utf-8", newline=""))
                for name in (SAMPLES, VITALS)
            )
            csv.writer(vitals).writerow(COLUMNS.split())
            play = play or (rig.simulated and rig.bench.has("generator"))
            monitor = stack.enter_context(monitoring(rig.bench, rig.chip, samples, play=play))
            yield (active := Recording(rig, Update(0.0, 0, 0), monitor, vitals))
        if not active.latest.frames:
            raise ChipError("no frame came from the chip; check its coil, and the SDR's antenna")
    except BaseException as error:
        # Ctrl-C is the usual way to end.
        if not (isinstance(error, KeyboardInterrupt) and active and active.latest.frames):
            failure = str(error) or repr(error)
        raise
    finally:
        _add(run, active.latest if active else Update(0.0, 0, 0), failure)
        run.finish()


def _add(run: Run, update: Update, failure: str | None) -> None:
    measure = Measure(lambda _: None)
    for name, unit, found in (
        ("heart_rate", "1/min", update.heart_per_min),
        ("breath_rate", "1/min", update.breath_per_min),
        ("temperature", "degC", update.celsius),
    ):
        if found:
            measure(f"monitor.{name}", found, unit=unit)
    if update.frame_rate_hz:
        measure("monitor.frame_rate", update.frame_rate_hz, unit="Hz")
    measure("monitor.frames", update.frames, unit="1")
    measure("monitor.frames_lost", update.frames_lost, unit="1")
    names = tuple(m.name for m in measure.measurements)
    verdict = Verdict.ERROR if failure else Verdict.PASS
    run.add(Outcome("monitor", "monitor", verdict, failure, update.time_s, names), measure)
