"""Has a bench work with a calibration of its fixture."""

from hil.bench.bench import Bench
from hil.bench.calibration_file import CalibrationFile


def use_calibration(bench: Bench, calibration: CalibrationFile) -> None:
    nominal = bench.file.routes_of(bench.chip_file)
    bench.routes = {name: calibration.corrected(name, route) for name, route in nominal.items()}
    bench.calibration = calibration
