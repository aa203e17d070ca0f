"""What `hil bench calibrate` has measured of a fixture, as later runs read it."""

import hashlib
import math
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

import yaml
from pydantic import Field

from hil.analysis.estimate import Estimate, from_bound
from hil.analysis.uncertainty import shared
from hil.bench.schema import Section, Versioned, validated
from hil.bench.wiring import Route
from hil.errors import InputError
from hil.files.writing import file_name, numbered, write_text
from hil.files.yaml_file import read_yaml

HEADING = "# Written by `hil bench calibrate`. Uncertainties are at k = 2.\n"
LARGEST_CORRECTION = 0.1  # of a stage's gain; more means that it is another stage


class Figure(Section):
    value: float
    uncertainty: float = Field(ge=0)  # k = 2
    unit: str = Field("1", coerce_numbers_to_str=True)
    date: datetime


class CalibrationFile(Versioned):
    """The figures of one fixture, for one chip. A simulated one never serves a real bench."""

    chip: str = Field("", coerce_numbers_to_str=True)
    simulated: bool = False
    fixture: str | None = Field(None, coerce_numbers_to_str=True)  # its serial number
    software: str = Field("", coerce_numbers_to_str=True)
    operator: str = Field("", coerce_numbers_to_str=True)
    instruments: dict[str, str] = Field(default_factory=dict)  # that measured it, by role
    figures: dict[str, Figure] = Field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Without the file, one that has no figures."""
        return validated(cls, read_yaml(path) or {}, path) if path.exists() else cls()

    def write(self, path: Path) -> Path | None:
        """An earlier file is kept under its date, and its new name is returned."""
        kept = None
        if path.exists():
            stem = f"{path.stem}-{datetime.fromtimestamp(path.stat().st_mtime):%Y%m%d-%H%M%S}"
            kept = next(p for name in numbered(stem) if not (p := path.with_stem(name)).exists())
            kept.write_bytes(path.read_bytes())
        data = self.model_dump(mode="json")
        text = yaml.safe_dump(data, sort_keys=False, allow_unicode=True)
        write_text(path, HEADING + text)
        return kept

    def serves(self, fixture: str | None, simulated: bool) -> bool:
        return (self.fixture, self.simulated) == (fixture, simulated)

    def get(self, name: str) -> Estimate | None:
        """A figure, if it has been measured. Its error is the same in every run that uses it."""
        if (figure := self.figures.get(name)) is None:
            return None
        return Estimate(figure.value, shared(f"calibration of {name}", figure.uncertainty))

    @property
    def label(self) -> str | None:
        """For a run's record: the day of the oldest figure, and a hash of all."""
        if not self.figures:
            return None
        oldest = min(figure.date.astimezone(UTC) for figure in self.figures.values())
        digest = hashlib.sha256(self.model_dump_json(include={"figures"}).encode()).hexdigest()
        return f"{oldest:%Y-%m-%d}, {digest[:16]}"

    def corrected(self, name: str, route: Route) -> Route:
        """The route with the measured gain of each attenuator in place of its nominal one."""
        drives = dict(route.drives)
        for pad, drive in route.drives.items():
            if not (gain := self.get(f"{name}.{pad}.gain")):
                continue
            if not math.isclose(gain.value, drive.gain, rel_tol=LARGEST_CORRECTION):
                raise InputError(
                    f"the stage before {pad} in route {name} was calibrated at {gain.value:.4g}, "
                    f"but its `gain` is {drive.gain:g}; correct that, or calibrate the bench again"
                )
            tolerance = float(gain.relative) / from_bound(1.0)
            drives[pad] = drive.model_copy(update={"gain": gain.value, "tolerance": tolerance})
        return route.model_copy(update={"drives": drives})


def calibration_path(bench_file: Path, chip: str, *, model: bool = False) -> Path:
    """Beside the bench file. The model has a file of its own, so it never replaces a real one."""
    kind = "model-calibration" if model else "calibration"
    return bench_file.with_name(f"{bench_file.stem}.{file_name(chip)}.{kind}.yaml")
