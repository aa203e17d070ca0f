"""What every chip's driver starts from."""

from typing import ClassVar

from hil.bench.bench import Bench
from hil.bench.chip_file import ChipFile
from hil.results.calibration import Calibration


class Chip:
    """The `chip` fixture. A chip's driver.py has a subclass that is also named `Chip`."""

    File: ClassVar[type[ChipFile]] = ChipFile  # the schema of its chip file

    def __init__(self, bench: Bench, file: ChipFile) -> None:
        self.bench = bench
        self.file = file
        self.calibration: Calibration | None = None  # of this serial number, if it has one
