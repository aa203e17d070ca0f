"""What the store holds besides run records."""

import uuid
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from hil.results.calibration import Calibration
from hil.results.record import now


def new_key() -> str:
    """Made by the station, so that an entry that is sent twice is stored once."""
    return uuid.uuid4().hex


def job_of(conditions: dict[str, Any]) -> str:
    return str(conditions.get("job", "trim"))


@dataclass(frozen=True)
class Plan:
    """One pass over the dies of a lot. A retest is another plan."""

    lot: str
    chip: str
    simulated: bool
    serials: tuple[str, ...]
    conditions: dict[str, Any]  # that must not change when it is resumed
    started: datetime = field(default_factory=now)
    key: str = field(default_factory=new_key)

    @property
    def job(self) -> str:
        """The command that makes it: trim or screen."""
        return job_of(self.conditions)


@dataclass(frozen=True)
class StoredLot:
    """A lot's passes, and the dies that are still waiting."""

    name: str
    chip: str
    simulated: bool
    plans: tuple[Plan, ...]  # oldest first
    waiting: dict[str, Plan]  # by serial number: the dies that their latest plan has not binned

    @property
    def serials(self) -> list[str]:
        return list(dict.fromkeys(serial for plan in self.plans for serial in plan.serials))


@dataclass(frozen=True)
class StoredCalibration:
    """A die's calibration, with the run that made it."""

    chip: str
    serial: str
    simulated: bool
    calibration: Calibration
    lot: str | None
    bin: str | None
    started: datetime
