"""A virtual bench that a test serves itself, and reaches as it would a real one."""

import socket
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import yaml

from hil.bench.bench_file import BenchFile
from hil.characterize import characterize
from hil.chips import load
from hil.rig import BenchOptions
from hil.run import Run, RunOptions
from hil.virtual.bench import VirtualBench
from hil.virtual.instruments import EMULATORS

OTHER_VENDORS = Path(str(files("hil.fixtures") / "benches" / "other-vendors.yaml"))
ORDINARY_LAB = OTHER_VENDORS.with_name("ordinary-lab.yaml")


@dataclass
class Served:
    virtual: VirtualBench
    path: Path

    @contextmanager
    def edited(self):
        """The bench file's contents, written back afterwards."""
        data = yaml.safe_load(self.path.read_text(encoding="utf-8"))
        yield data
        self.path.write_text(yaml.safe_dump(data), encoding="utf-8")

    def impatient(self, timeout_s=0.25):
        with self.edited() as data:
            for role, entry in data["instruments"].items():
                if role != "sdr" and entry["driver"] != "manual":
                    entry["options"] = {"timeout_s": timeout_s}
            data["reader"]["timeout_s"] = timeout_s

    def characterise(self, *groups, mode="hardware"):
        out = self.path.parent / "out"
        options = RunOptions(BenchOptions(self.path, mode), out=out, groups=groups, report=False)
        return characterize(Run(load("injectable"), options))

    def left_on(self):
        fixture = self.virtual.fixture
        with self.virtual.server.lock:
            outputs = {
                "generator": fixture.signals,
                "smu": fixture.force and fixture.force.level,
                # A NanoVNA has no off switch. The open relays are what keep it from the die.
                "vna": fixture.rf
                and type(self.virtual.devices.get("vna")) is not EMULATORS["nanovna"],
                "relays": fixture.route_name,
                "carrier": fixture.gate,
                "oven": self.virtual.chamber.set_point_c,
            }
        return [name for name, state in outputs.items() if state]


@contextmanager
def served(folder, like=None, **options):
    like = like and BenchFile.read(like)
    with VirtualBench(load("injectable"), like=like, **options) as virtual:
        virtual.write_bench_file(folder / "served.yaml")
        yield Served(virtual, folder / "served.yaml")


@contextmanager
def dead_port():
    """Ours, and refusing every connection."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]
