"""The record of one run. Every output is made from it."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from hil.results.conditions import Conditions
from hil.results.measurement import Measurement, Verdict, worst

FORMAT = 1


def now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


@dataclass(frozen=True)
class Provenance:
    """The software, files, instruments and settings that a run was made with."""

    software: str
    station: str
    operator: str
    chip_sha256: str
    bench: str | None = None
    bench_sha256: str | None = None
    firmware: str | None = None  # the reader's
    instruments: dict[str, dict[str, str]] = field(default_factory=dict)  # identities, by role
    seed: int | None = None
    settings: dict[str, float] = field(default_factory=dict)
    defects: list[str] = field(default_factory=list)
    replay_of: str | None = None
    calibration: str | None = None  # the date and the hash of the fixture's
    fixture: str | None = None  # its serial number
    micropython: str | None = None  # the version under the reader's firmware


@dataclass(frozen=True)
class Outcome:
    """The verdict of one test, and the names of what it measured."""

    name: str
    group: str
    verdict: Verdict
    message: str | None = None
    bench_seconds: float = 0.0
    measurements: tuple[str, ...] = ()


@dataclass(frozen=True)
class RunRecord:
    """The record of one run, from which every output is made."""

    chip: str
    serial: str | None
    simulated: bool
    started: datetime
    provenance: Provenance
    bench_seconds: float = 0.0
    measurements: tuple[Measurement, ...] = ()
    tests: tuple[Outcome, ...] = ()
    left_out: dict[str, str] = field(default_factory=dict)  # why, by group
    warnings: tuple[str, ...] = ()
    lot: str | None = None
    socket: int | None = None  # counted from 1
    bin: str | None = None
    conditions: Conditions = field(default_factory=dict)  # the point of a sweep that it was at

    @property
    def verdict(self) -> Verdict:
        verdicts = [m.verdict for m in self.measurements] + [test.verdict for test in self.tests]
        return worst(verdicts) if verdicts else Verdict.ERROR  # nothing measured is no pass

    def to_json(self) -> dict[str, Any]:
        fields = adapter().dump_python(self, mode="json", exclude={"measurements"})
        head = {"format": FORMAT, "verdict": self.verdict.value}
        started = self.started.isoformat()  # with +00:00, where pydantic would write Z
        measurements = [measurement.to_json() for measurement in self.measurements]
        return {**head, **fields, "started": started, "measurements": measurements}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "RunRecord":
        """Keys that are no fields are ignored. Raises `ValueError`."""
        return adapter().validate_python(fields)


@cache
def adapter() -> TypeAdapter[RunRecord]:
    return TypeAdapter(RunRecord)
