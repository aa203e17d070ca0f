"""Assembles a virtual bench around a chip's model, and serves it on the loopback interface."""

import importlib
import importlib.util
import re
import tempfile
import zlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import yaml

from hil.bench.bench_file import BenchFile, InstrumentEntry
from hil.bench.chip_file import ChipFile
from hil.bench.schema import suggestion
from hil.errors import InputError
from hil.files.text import read_text
from hil.files.writing import write_text
from hil.virtual.board import VirtualBoard
from hil.virtual.cables import Cables, CarrierCables, OpenCables, SupplyCables
from hil.virtual.chamber import Chamber
from hil.virtual.clock import VirtualClock
from hil.virtual.control import Control
from hil.virtual.digital import wired_for
from hil.virtual.errors import InstrumentErrors
from hil.virtual.fixture import Fixture, Room
from hil.virtual.instruments import EMULATORS
from hil.virtual.instruments.keysight_e5061b import KeysightE5061B
from hil.virtual.instruments.nanovna import NanoVna
from hil.virtual.instruments.person import Person
from hil.virtual.instruments.watlow_f4t import WatlowF4T
from hil.virtual.lookalike import lookalike
from hil.virtual.meter import MeterCables
from hil.virtual.model import Model, Surroundings
from hil.virtual.parameters import draw, fields_of
from hil.virtual.radio.sdr import VirtualRadio
from hil.virtual.server import Server
from hil.virtual.terminals import Device, ReaderPins
from hil_instruments.drivers import MANUAL

MATCHING_HZ = np.linspace(13.06e6, 14.06e6, 101)


def model_of(chip_file: ChipFile) -> type[Model]:
    name = f"{chip_file.origin.package}.model"
    if not importlib.util.find_spec(name):
        raise InputError(
            f"{chip_file.chip} has no model, so it needs a real bench; give --bench, "
            f"or add model.py to {chip_file.origin.folder}"
        )
    model: type[Model] = importlib.import_module(name).Model
    return model


class VirtualBench:
    """Without a seed: nominal dies, noise, and no systematic errors.

    A die is drawn from the seed and its serial number, so it is the same in every run.
    `like` is a real bench, whose makes of instrument and accuracies this one then takes. With
    `exactly` it has no other instruments, and takes its options and its fixture too. Benches
    that differ only in their `occasion` differ only in their noise.
    """

    def __init__(
        self,
        chip_file: ChipFile,
        *,
        seed: int | None = None,
        settings: Mapping[str, float] | None = None,
        defects: Sequence[str] = (),
        like: BenchFile | None = None,
        exactly: bool = False,
        board: Callable[[ReaderPins, VirtualClock], Device] = VirtualBoard,
        occasion: str = "",
    ) -> None:
        if like and exactly:
            chip_file = chip_file.model_copy(update={"routes": like.routes_of(chip_file)})
        self._chip_file = chip_file
        self._model = model_of(chip_file)
        self._seed = seed
        self._settings = self._checked(settings or {}, defects)
        made = lookalike(like, exactly=exactly)
        self._file, self.differences = made.file, made.differences
        if not (like and exactly):
            real = like.reader.offered if like and like.reader else ()
            self._file = wired_for(chip_file, self._file, real)
        self.sha256 = (like or self._file).sha256  # of the file that shaped it
        self._noise = self._rng(f"noise{occasion}") or np.random.default_rng(
            zlib.crc32(occasion.encode())
        )

        self.clock = VirtualClock()
        self.room = room = draw(Room, self._rng("room"), self._settings)
        self.chamber = Chamber(room.oven, self.clock, self._rng("sockets"))
        self.errors = InstrumentErrors()
        if rng := self._rng("instruments"):
            self.errors = InstrumentErrors.draw(rng, self._file, chip_file.routes)
        empty = Model(chip_file, None, self._surroundings())
        self.fixture = Fixture(
            chip_file, self.errors.stages, room, self.chamber, empty, self._file.reader
        )
        self.fixture.matching = self._model.matching
        self.fixture.carrier_source = "carrier" not in self._file.instruments or (
            self._file.reader is not None and self._file.reader.carrier == "pio"
        )
        self.load([""])

        self.devices = {role: self._device(role, it) for role, it in self._file.instruments.items()}
        if self._file.reader:
            self.devices["reader"] = board(self.fixture, self.clock)
        self._control = Control(
            {
                "sleep": self.sleep,
                "load": self.load,
                "connect": self.fixture.connect_by_hand,
                "place": lambda request: self.place(*request),
            }
        )

    def __enter__(self) -> Self:
        self.server = Server()
        self._ports = {role: self.server.add(device) for role, device in self.devices.items()}
        self._control_port = self.server.add(self._control)
        self._folder = tempfile.TemporaryDirectory(prefix="hil-")
        self.server.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.server.close()
        self._folder.cleanup()

    def parameters(self, serial: str = "", changes: Mapping[str, float] | None = None) -> Any:
        """The truth about a die, for tests of the rig. No procedure may ask."""
        settings = {**self._settings, **(changes or {})}
        return draw(self._model.Parameters, self._rng(f"die {serial}"), settings)

    def load(self, serials: Sequence[str | None]) -> None:
        self.fixture.load(
            [
                None
                if sn is None
                else self._model(self._chip_file, self.parameters(sn), self._surroundings(socket))
                for socket, sn in enumerate(serials)
            ]
        )

    def place(self, thing: str, where: Any) -> None:
        """What an operator would move by hand. None puts it back."""
        if thing == "rtd":
            self.chamber.move_rtd(where)
        elif thing == "dies":
            self.load([])
        else:
            self.fixture.placed[thing] = where
            self.fixture.changed()

    def forgive_haste(self) -> None:
        """For outside clients, whose pauses between commands do not move the virtual clock."""
        for device in self.devices.values():
            if isinstance(device, WatlowF4T):
                device.busy_s = 0.0

    def sleep(self, seconds: float) -> float:
        """Returns the time afterwards."""
        with self.server.lock:
            if seconds > 0:
                self.clock.sleep(seconds)
            return self.clock.now()

    def bench_file(self) -> BenchFile:
        path = Path(self._folder.name) / "virtual.yaml"
        self.write_bench_file(path)
        return BenchFile.read(path)

    def write_bench_file(self, path: Path) -> None:
        """With the matching network's Touchstone file beside it, if the chip needs one."""
        data = self._file.model_dump(mode="json", exclude_defaults=True)
        data = {"format": self._file.format, "instruments": {}, "fixture": {}, **data}
        # A bound that the file states outranks the driver's, even if it equals the default.
        data["accuracy"] = self._file.accuracy.model_dump(mode="json", exclude_unset=True)
        for role, entry in data["instruments"].items():
            visa, serial = "TCPIP0::127.0.0.1::{}::SOCKET", "socket://127.0.0.1:{}"
            entry["address"] = (serial if entry["driver"] in ("nanovna", MANUAL) else visa).format(
                self._ports[role]
            )
        if self._file.reader:
            data.setdefault("reader", {})["port"] = f"socket://127.0.0.1:{self._ports['reader']}"
        for service in "clock", "handler":
            data[service] = {"address": f"socket://127.0.0.1:{self._control_port}"}
        # Another seed or setting makes another fixture, which needs a calibration of its own.
        drawn = repr((self._seed, self.room.oven, self.room.fixture)).encode()
        data["fixture"]["serial"] = f"virtual-{zlib.crc32(drawn):08x}"
        if "vna_power" in data:  # as a power meter would find it
            level_db = self.errors.vna_level_db + self.errors.power_meter_db
            data["vna_power"]["correction_db"] = round(level_db, 4)
        if any(route.vna for route in self._chip_file.routes.values()):
            data["fixture"]["matching"] = f"{path.stem}-matching.s2p"
            write_text(path.with_name(data["fixture"]["matching"]), self._touchstone())
        heading = "# A virtual bench. Its addresses hold only while it is served.\n"
        write_text(path, heading + yaml.safe_dump(data, sort_keys=False, allow_unicode=True))

    def _device(self, role: str, entry: InstrumentEntry) -> Device:
        supplied = OpenCables if self._file.has("smu") else SupplyCables
        kind = {"carrier": CarrierCables, "dmm": MeterCables, "supply": supplied}.get(role, Cables)
        cables = kind(self.fixture, self.chamber, self.errors, self.clock)
        rng = self._noise.spawn(1)[0]
        if role == "sdr":
            return VirtualRadio(cables, self.clock, rng)
        emulator = (EMULATORS | {MANUAL: Person})[entry.driver](cables, self.clock, rng)
        emulator.wired(entry.options)
        from_hz = self.room.fixture.vna_calibrated_from_hz
        if from_hz and isinstance(emulator, KeysightE5061B | NanoVna):
            emulator.calibrated_hz = np.linspace(from_hz, 3e9, 201)
        if self.room.lab.used:
            emulator.leave_used()
        return emulator

    def _touchstone(self) -> str:
        lines = ["! The virtual fixture's matching network", "# HZ S RI R 50"]
        for hz, s in zip(MATCHING_HZ, self._model.matching(MATCHING_HZ), strict=True):
            if s[1, 1]:
                s[1, 1] *= 1 + self.room.fixture.s22_error / abs(s[1, 1])
            lines.append(f"{hz:.0f} " + " ".join(f"{z.real:.9e} {z.imag:.9e}" for z in s.T.ravel()))
        return "\n".join(lines) + "\n"

    def _surroundings(self, socket: int = 0) -> Surroundings:
        die_c = partial(self.chamber.die_c, socket)
        return Surroundings(self.clock, self._noise, die_c, self.room.oven.room_c)

    def _rng(self, purpose: str) -> np.random.Generator | None:
        if self._seed is None:
            return None
        return np.random.default_rng([self._seed, zlib.crc32(purpose.encode())])

    def _checked(self, settings: Mapping[str, float], defects: Sequence[str]) -> dict[str, float]:
        planted: dict[str, float] = {}
        for defect in defects:
            if defect not in self._model.DEFECTS:
                raise InputError(f"no defect {defect}; {suggestion(defect, self._model.DEFECTS)}")
            planted |= self._model.DEFECTS[defect]
        known = fields_of(self._model.Parameters) | fields_of(Room)
        for name in settings:
            if name not in known:
                raise InputError(f"the model has no parameter {name}; {suggestion(name, known)}")
        return planted | dict(settings)


def refuse_real_bench_file(path: Path) -> None:
    """A lab's own bench file holds its addresses and accuracies. Only a served one has a clock."""
    if path.is_file() and path.stat().st_size:
        text = read_text(path)
        if re.search(r"^instruments:", text, re.M) and not re.search(r"^clock:", text, re.M):
            raise InputError(
                f"{path} describes a real bench, and would be lost; name another with --write-bench"
            )
