"""The store. Each `add_` is one transaction, and is on disk when it returns."""

from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

from sqlalchemy import select

from hil.errors import InputError
from hil.results.calibration import Calibration
from hil.results.record import RunRecord
from hil.store import reading, schema, writing
from hil.store.address import Address
from hil.store.database import Database
from hil.store.entries import Plan, StoredCalibration, StoredLot, new_key


class Store:
    """`where` is a file or a URL. Unless it is opened only to read, it is made if it is absent."""

    def __init__(self, where: str | Path, *, read_only: bool = False) -> None:
        address = Address.parse(where)
        self.label = address.label
        if address.path:
            _prepare(address.path, self.label, read_only)
        self._database = Database(address)
        try:
            if not read_only:
                self._database.prove_writable()
        finally:
            self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._database.close()

    def add_run(
        self, record: RunRecord, calibration: Calibration | None = None, plan: Plan | None = None
    ) -> None:
        more = {"calibration": calibration and asdict(calibration), "plan": plan and plan.key}
        self._add("run", record.to_json() | more | {"key": new_key()})

    def add_plan(self, plan: Plan) -> None:
        self._add("plan", asdict(plan) | {"started": plan.started.isoformat()})

    def add_step(self, plan: Plan, serial: str, name: str, result: dict[str, Any]) -> None:
        self._add("step", {"plan": plan.key, "serial": serial, "name": name, "result": result})

    def runs(self, *, lot: str | None = None, serial: str | None = None) -> list[RunRecord]:
        """Oldest first, with those that a retest has superseded."""
        with self._database.transaction() as connection:
            return reading.runs(connection, lot=lot, serial=serial)

    def calibration(self, chip: str, serial: str, simulated: bool) -> Calibration | None:
        with self._database.transaction() as connection:
            found = reading.calibrations(connection, chip=chip, serial=serial, simulated=simulated)
        return found[0].calibration if found else None

    def calibrations(self, *, lot: str | None = None) -> list[StoredCalibration]:
        """The latest of each die."""
        with self._database.transaction() as connection:
            return reading.calibrations(connection, lot=lot)

    def lot(self, name: str) -> StoredLot | None:
        with self._database.transaction() as connection:
            return reading.lot(connection, name)

    def lot_names(self) -> list[str]:
        with self._database.transaction() as connection:
            return sorted(connection.scalars(select(schema.lots.c.name)))

    def steps(self, plan: Plan) -> dict[str, dict[str, Any]]:
        """The finished steps of the dies that have no bin yet, by serial number and name."""
        with self._database.transaction() as connection:
            return reading.steps(connection, plan)

    def _add(self, kind: str, entry: writing.Entry) -> None:
        with self._database.transaction(write=True) as connection:
            writing.write(connection, entry | {"kind": kind})


def _prepare(path: Path, label: str, read_only: bool) -> None:
    try:
        if read_only and not path.is_file():
            raise InputError(f"{label}: there is no store here; name yours with --db or HIL_DB")
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{label}: cannot keep a store there ({error.strerror}); name another with --db"
        ) from None
