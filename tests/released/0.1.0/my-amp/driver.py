"""How to operate the chip. The tests get it as the fixture `chip`."""

from collections.abc import Iterator
from contextlib import contextmanager

from hil.bench.chip_file import ChipFile
from hil.bench.path import Path
from hil.bench.schema import Amps, Volts
from hil.chips import base


class AmplifierFile(ChipFile):
    """The keys of your own in chip.yaml."""

    supply_v: Volts
    supply_limit_a: Amps


class Chip(base.Chip):
    File = AmplifierFile
    file: AmplifierFile

    @contextmanager
    def powered(self, route: str = "main") -> Iterator[Path]:
        """Connected and supplied until the block ends, however it ends."""
        bench, file = self.bench, self.file
        with (
            bench.route(route) as path,
            bench.smu.voltage(file.supply_v, limit_a=file.supply_limit_a),
        ):
            bench.clock.sleep(0.1)
            yield path
