"""The bench file: where the instruments are, how good they are, and what the fixture has."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from hil.bench.accuracy import Accuracy
from hil.bench.calibration_file import CalibrationFile
from hil.bench.chip_file import ChipFile
from hil.bench.own_modules import look_beside
from hil.bench.radio import radio_options
from hil.bench.reader.pinout import SOCKET_LINES, Pinout
from hil.bench.schema import (
    Celsius,
    Decibels,
    Fraction,
    Hertz,
    Seconds,
    Section,
    Versioned,
    suggestion,
    validated,
)
from hil.bench.wiring import Route
from hil.errors import InputError
from hil.files.text import read_text
from hil.files.yaml_file import read_yaml
from hil_instruments import drivers
from hil_instruments.base import Driver
from hil_instruments.registry import find_role, role_names

DEFAULT_NAME = "bench.yaml"


class InstrumentEntry(Section):
    driver: str
    address: str = ""  # every driver needs one but `manual`
    options: dict[str, Any] = Field(default_factory=dict)  # the driver's own
    calibration_due: date | None = None

    def unconnected(self, role: str) -> Driver:
        """Raises `ValueError` for an unknown driver or a wrong option."""
        _, options = drivers.split_options(role, self.driver, self.address, self.options)
        return drivers.check_options(role, self.driver, options)


class ReaderEntry(Pinout):
    port: str = "auto"  # found by its USB id
    carrier: Literal["gate", "pio"] = "gate"
    watchdog_s: Seconds = Field(30.0, ge=20)  # the longest instrument call must fit in it
    timeout_s: Seconds = Field(2.0, gt=0)


class Service(Section):
    """Something that the virtual bench serves beside its instruments."""

    address: str


class PowerCorrection(Section):
    """What a power meter reads at the fixture's connector, less the VNA's setting."""

    correction_db: Decibels
    accuracy_db: Decibels = Field(gt=0)


class Telemetry(Section):
    source: Literal["wired", "sdr"] = "wired"  # of the samples for every measurement
    rate_hz: Hertz = Field(2.5e6, gt=0)  # the SDR's


class Fixture(Section):
    serial: str | None = Field(None, coerce_numbers_to_str=True)  # a calibration is tied to it
    sockets: int = Field(1, ge=1)
    relays: bool = True  # if not, the operator is asked to connect each route
    loop_back: bool = True  # it has the chip file's loop-back relay
    matching: Path | None = None  # Touchstone file of the network between VNA and chip
    matching_accuracy: Fraction = Field(0.005, ge=0, lt=1)  # of the power that it passes
    die_lag_s: Seconds = Field(15.0, gt=0)  # of a die behind the reference RTD
    gradient_c: Celsius = Field(0.0, ge=0)  # between a socket and the RTD, when settled
    carrier_vpp: float = Field(2.0, gt=0)  # from the `carrier` generator, into the coil driver
    routes: dict[str, dict[str, Any]] = Field(default_factory=dict)  # changes to the chip file's


class Golden(Section):
    """A known die, which shows whether the bench has drifted."""

    serial: str = Field(min_length=1, coerce_numbers_to_str=True)
    socket: int | None = Field(None, ge=1)  # in each load; else it is measured before the lot
    since: datetime | None = None  # its first reading from then on is the reference
    ignore: tuple[str, ...] = ()  # measurements, groups or patterns


class BenchFile(Versioned):
    name: str | None = None
    mode: Literal["auto", "hardware"] = "auto"
    visa_library: str = "@py"
    instruments: dict[str, InstrumentEntry] = Field(default_factory=dict)
    reader: ReaderEntry | None = None
    clock: Service | None = None
    handler: Service | None = None
    accuracy: Accuracy = Field(default_factory=Accuracy)
    vna_power: PowerCorrection | None = None
    telemetry: Telemetry = Field(default_factory=Telemetry)
    fixture: Fixture = Field(default_factory=Fixture)
    golden: Golden | None = None

    _path: Path = PrivateAttr(Path(DEFAULT_NAME))
    _sha256: str | None = PrivateAttr(None)
    _calibration: CalibrationFile = PrivateAttr(default_factory=CalibrationFile)

    @property
    def path(self) -> Path:
        return self._path

    @property
    def sha256(self) -> str | None:
        return self._sha256

    @property
    def calibration(self) -> CalibrationFile:
        return self._calibration

    def with_calibration(self, calibration: CalibrationFile) -> Self:
        file = self.model_copy()
        file._calibration = calibration
        return file

    def only(self, wanted: Callable[[str], bool]) -> Self:
        """Without the other roles."""
        instruments = {role: entry for role, entry in self.instruments.items() if wanted(role)}
        reader = self.reader if wanted("reader") else None
        return self.model_copy(update={"instruments": instruments, "reader": reader})

    def standing_for(self, path: Path) -> Self:
        """A virtual bench's file, whose messages name the file that it rehearses."""
        fixture = self.fixture.model_copy(update={"matching": self.matching_path})
        file = self.model_copy(update={"fixture": fixture})
        file._path = path
        return file

    @field_validator("instruments", mode="before")
    @classmethod
    def _known_roles(cls, given: Any) -> Any:
        for role, entry in given.items() if isinstance(given, dict) else ():
            if role == "reader":
                raise ValueError("the reader has a section of its own; move it out of this one")
            if find_role(str(role)):
                continue
            if not (isinstance(entry, dict) and entry.get("driver") == drivers.PYMEASURE):
                raise ValueError(f"unknown role {role}; {suggestion(role, instrument_roles())}")
            if not re.fullmatch(r"[A-Za-z]\w*", str(role)):
                raise ValueError(f"{role}: a test could not write bench.{role}; choose one word")
        return given

    @model_validator(mode="after")
    def _known_drivers(self) -> Self:
        for role, entry in self.instruments.items():
            if not entry.address and entry.driver != drivers.MANUAL:
                raise ValueError(f"instruments.{role}.address: is missing; add it")
            try:
                if role == "sdr":
                    radio_options(entry.driver, entry.options)
                else:
                    entry.unconnected(role)
            except ValueError as error:
                key = "driver: " if isinstance(error, drivers.UnknownDriver) else "options: "
                raise ValueError(f"instruments.{role}.{key * (role != 'sdr')}{error}") from None
        if self.telemetry.source == "sdr" and "sdr" not in self.instruments:
            raise ValueError("telemetry.source: the bench has no sdr; add one, or use wired")
        lines = (1 << (self.fixture.sockets - 1).bit_length()) - 1
        if self.reader and (reason := self.reader.taken(SOCKET_LINES, lines)):
            raise ValueError(f"fixture.sockets: there cannot be so many, as {reason}")
        if (
            self.golden
            and self.golden.socket
            and not 1 < self.fixture.sockets >= self.golden.socket
        ):
            raise ValueError("golden.socket: the fixture has no such socket to spare; leave it out")
        if not self.instruments and not self.reader:
            raise ValueError("lists no instruments and no reader; start from `hil bench init`")
        return self

    @classmethod
    def read(cls, path: Path) -> Self:
        data = read_yaml(path) or {}
        look_beside(path.parent, _own_modules(data))
        file = validated(cls, data, path)
        file._path, file._sha256 = path, hashlib.sha256(path.read_bytes()).hexdigest()
        if (matching := file.matching_path) and not matching.is_file():
            raise InputError(
                f"{path}: fixture.matching: there is no file {matching}; correct the name"
            )
        return file

    def has(self, role: str) -> bool:
        return self.reader is not None if role == "reader" else role in self.instruments

    def rated_accuracy(self, connected: Mapping[str, object] | None = None) -> Accuracy:
        """What this file states, and for the rest the figures of each driver's data sheet."""
        rated = {}
        for role, entry in self.instruments.items():
            if role != "sdr":
                driver = connected.get(role) if connected else entry.unconnected(role)
                rated[role] = driver.rated_accuracy() if isinstance(driver, Driver) else {}
        try:
            return self.accuracy.over(rated)
        except ValueError as error:
            raise InputError(f"a driver's rated_accuracy is not valid: {error}") from None

    def snapshot(self) -> dict[str, Any]:
        """Everything that `recorded` needs to make this file again, on another machine."""
        matching = self.matching_path
        stated = self.accuracy.model_dump(mode="json", exclude_unset=True)
        return {
            "bench_file": self.model_dump(mode="json") | {"accuracy": stated},
            "bench_sha256": self.sha256,
            "matching": matching and read_text(matching),
            "calibration": self.calibration.model_dump(mode="json"),
        }

    @classmethod
    @contextmanager
    def recorded(cls, snapshot: dict[str, Any]) -> Iterator[Self]:
        with tempfile.TemporaryDirectory(prefix="hil-") as folder:
            data = snapshot["bench_file"]
            if snapshot["matching"]:
                data["fixture"]["matching"] = path = Path(folder) / "matching.s2p"
                path.write_text(snapshot["matching"], encoding="utf-8")
            look_beside((find_bench_file(None) or Path(DEFAULT_NAME)).parent, _own_modules(data))
            file = validated(cls, data, "the transcript's bench file")
            file._sha256 = snapshot["bench_sha256"]
            recorded = snapshot.get("calibration", {})
            yield file.with_calibration(validated(CalibrationFile, recorded, "the transcript"))

    @property
    def matching_path(self) -> Path | None:
        return self.fixture.matching and self.path.parent / self.fixture.matching

    def routes_of(self, chip: ChipFile) -> dict[str, Route]:
        """The chip file's routes, as this bench's fixture changes them."""
        routes = dict(chip.routes)
        for name, changes in self.fixture.routes.items():
            where = f"{self.path}: fixture.routes.{name}"
            if name not in routes:
                raise InputError(
                    f"{where}: {chip.chip} has no such route; {suggestion(name, routes)}"
                )
            routes[name] = validated(Route, _merged(routes[name].model_dump(), changes), where)
            for side in "drives", "probes":
                known = getattr(chip.routes[name], side)
                for pad in getattr(routes[name], side).keys() - known.keys():
                    raise InputError(f"{where}.{side}: no pad {pad}; {suggestion(pad, known)}")
        return routes


def instrument_roles() -> list[str]:
    """The roles that may stand under `instruments`."""
    return [name for name in role_names() if name != "reader"]


def _own_modules(data: Any) -> Iterator[str]:
    """Those that are named as `module:Class`, in a file that has not been checked yet."""
    entries = data.get("instruments") if isinstance(data, dict) else None
    for entry in entries.values() if isinstance(entries, dict) else ():
        if isinstance(entry, dict):
            options = entry.get("options")
            wrapped = options.get("instrument") if isinstance(options, dict) else None
            for name in entry.get("driver"), wrapped:
                if ":" in str(name):
                    yield str(name).partition(":")[0]


def _merged(base: Any, changes: Any) -> Any:
    if isinstance(base, dict) and isinstance(changes, dict):
        return base | {key: _merged(base.get(key), value) for key, value in changes.items()}
    return changes


def find_bench_file(given: Path | None) -> Path | None:
    """The option, else HIL_BENCH, else bench.yaml in the working folder if it is there."""
    if given:
        return given
    if named := os.environ.get("HIL_BENCH"):
        return Path(named)
    return Path(DEFAULT_NAME) if Path(DEFAULT_NAME).exists() else None
