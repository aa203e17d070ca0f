"""Calibrates a bench's fixture, and keeps the result where later runs find it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hil import __version__
from hil.bench.calibration_file import CalibrationFile, Figure
from hil.bench.chip_file import ChipFile
from hil.calibrate.steps import calibrate, chosen_steps
from hil.errors import BenchError, InputError, print_notice
from hil.files.writing import prove_writable
from hil.rig.opening import Rig, open_rig
from hil.rig.options import BenchOptions
from hil.signals import signals_deferred


@dataclass(frozen=True)
class Calibrated:
    """The figures that a calibration measured, and the file that now holds them."""

    figures: dict[str, Figure]
    path: Path


def calibrate_bench(
    chip_file: ChipFile,
    options: BenchOptions,
    *,
    only: Sequence[str] = (),
    operator: str | None = None,
    starting: Callable[[Rig, str], None] = lambda rig, step: None,
) -> Calibrated:
    """Measures the fixture, and writes the file that later runs on this bench use.

    Figures that are not measured again are kept, and so are those found before an error.
    """
    chosen_steps(only)
    with open_rig(chip_file, options, production=True, operator=operator, calibrated=False) as rig:
        path = rig.calibration_path
        assert path is not None
        prove_writable(path.parent)
        try:
            calibrate(rig.bench, only, lambda step: starting(rig, step))
        finally:
            if figures := rig.bench.calibration.figures:
                with signals_deferred():
                    _store(rig, figures, path)
    if not figures:
        raise BenchError(
            f"this bench can measure nothing of the fixture of {chip_file.chip}"
            + f" in {', '.join(only)}" * bool(only)
            + "; the manual's page on calibration lists what each step needs"
        )
    return Calibrated(figures, path)


def _store(rig: Rig, figures: dict[str, Figure], path: Path) -> None:
    try:
        earlier = CalibrationFile.read(path)
    except InputError:  # calibrating again is the remedy for a damaged file
        earlier = CalibrationFile()
    fixture = rig.bench.fixture.serial
    file = CalibrationFile(
        chip=rig.bench.chip_file.chip,
        simulated=rig.simulated,
        fixture=fixture,
        software=__version__,
        operator=rig.provenance.operator,
        instruments={
            role: f"{said['maker']} {said['model']}, serial {said['serial']}"
            for role, said in rig.provenance.instruments.items()
        },
        figures=(earlier.figures if earlier.serves(fixture, rig.simulated) else {}) | figures,
    )
    if kept := file.write(path):
        print_notice(f"the earlier calibration is kept as {kept}")
