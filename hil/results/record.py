"""The record of one run. Every output is made from it."""

from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any, Self

from hil.results.measurement import Measurement, Verdict, worst

FORMAT = 1


def now() -> datetime:
    return datetime.now(UTC).replace(microsecond=0)


@dataclass(frozen=True)
class Provenance:
    """What it takes to repeat a run, or to doubt it."""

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


@dataclass(frozen=True)
class Outcome:
    """Of one test."""

    name: str
    group: str
    verdict: Verdict
    message: str | None = None
    bench_seconds: float = 0.0
    measurements: tuple[str, ...] = ()

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        converted: dict[str, Any] = {
            "verdict": Verdict(fields["verdict"]),
            "measurements": tuple(fields["measurements"]),
        }
        return cls(**fields | converted)


@dataclass(frozen=True)
class RunRecord:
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

    @property
    def verdict(self) -> Verdict:
        verdicts = [m.verdict for m in self.measurements] + [test.verdict for test in self.tests]
        return worst(verdicts) if verdicts else Verdict.ERROR  # nothing measured is no pass

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "chip": self.chip,
            "serial": self.serial,
            "simulated": self.simulated,
            "verdict": self.verdict.value,
            "started": self.started.isoformat(),
            "bench_seconds": self.bench_seconds,
            "lot": self.lot,
            "socket": self.socket,
            "bin": self.bin,
            "measurements": [measurement.to_json() for measurement in self.measurements],
            "tests": [dict(vars(test)) for test in self.tests],
            "left_out": self.left_out,
            "warnings": list(self.warnings),
            "provenance": asdict(self.provenance),
        }

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        return cls(
            chip=fields["chip"],
            serial=fields["serial"],
            simulated=fields["simulated"],
            started=datetime.fromisoformat(fields["started"]),
            provenance=Provenance(**fields["provenance"]),
            bench_seconds=fields["bench_seconds"],
            measurements=tuple(map(Measurement.from_json, fields["measurements"])),
            tests=tuple(map(Outcome.from_json, fields["tests"])),
            left_out=fields["left_out"],
            warnings=tuple(fields["warnings"]),
            lot=fields["lot"],
            socket=fields["socket"],
            bin=fields["bin"],
        )
