"""The store. Each `add_` is one transaction, and is on disk when it returns."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self, TypeVar

from hil.errors import InputError, print_notice
from hil.results.bins import Bin
from hil.results.calibration import Calibration
from hil.results.record import Provenance, RunRecord, now
from hil.store import overview, reading, writing
from hil.store.address import Address
from hil.store.database import Database, ServerDown
from hil.store.delivery import Delivery
from hil.store.entries import Plan, StoredCalibration, StoredLot, new_key

T = TypeVar("T")


class Store:
    """Keeps runs, lots and calibrations in SQLite or PostgreSQL.

    `where` is a file or a URL. Unless it is opened only to read, it is made if it is absent.

    While a server is down, writes are kept on this computer and reads raise `ServerDown`.
    """

    def __init__(
        self,
        where: str | Path,
        *,
        read_only: bool = False,
        notify: Callable[[str], None] = print_notice,
    ) -> None:
        address = Address.parse(where)
        self.label, self._notify = address.label, notify
        if address.path:
            _prepare(address.path, self.label, read_only)
        self._database = Database(address, read_only=read_only)
        self._delivery = None if address.path else Delivery(self.label, self._write, notify)
        try:
            self._database.check(write=not read_only)
            if self._delivery:
                self._delivery.catch_up()
        except ServerDown as error:
            if read_only or not self._delivery:
                raise
            self._delivery.hold(error)
        finally:
            self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._catch_up()
        finally:
            self._database.close()

    def add_run(
        self, record: RunRecord, calibration: Calibration | None = None, plan: Plan | None = None
    ) -> None:
        """A plan bins each of its dies once."""
        key = f"{plan.key}/{record.serial}" if plan and record.bin != Bin.RETEST else new_key()
        more = {"calibration": calibration and asdict(calibration), "plan": plan and plan.key}
        self._add("run", record.to_json() | more | {"key": key})

    def add_plan(self, plan: Plan) -> None:
        self._add("plan", asdict(plan) | {"started": plan.started.isoformat()})

    def add_step(self, plan: Plan, serial: str, number: int, result: dict[str, Any]) -> None:
        self._add("step", {"plan": plan.key, "serial": serial, "number": number, "result": result})

    def add_socket(self, bench: str, socket: int, in_use: bool) -> None:
        """Takes a socket out of use, or puts it back."""
        event = {"bench": bench, "socket": socket, "in_use": in_use}
        self._add("socket", event | {"key": new_key(), "started": now().isoformat()})

    def runs(self, *, lot: str | None = None, serial: str | None = None) -> list[RunRecord]:
        """Oldest first, with those that a retest has superseded."""
        return self._read(reading.runs, lot=lot, serial=serial)

    def calibration(self, chip: str, serial: str, simulated: bool) -> Calibration | None:
        try:
            found = self._read(reading.calibrations, chip=chip, serial=serial, simulated=simulated)
        except ServerDown as error:
            self._notify(f"{error}, so {serial} runs without its calibration")
            return None
        return found[0].calibration if found else None

    def calibrations(
        self, *, lot: str | None = None, serial: str | None = None
    ) -> list[StoredCalibration]:
        """The one that stands for each die: its latest, unless a later trim has failed it."""
        return self._read(reading.calibrations, lot=lot, serial=serial)

    def lot(self, name: str) -> StoredLot | None:
        return self._read(reading.lot, name)

    def lot_names(self) -> list[str]:
        return self._read(reading.lot_names)

    def steps(self, plan: Plan) -> dict[str, list[dict[str, Any]]]:
        """The finished steps of the dies that have no bin yet, by serial number."""
        return self._read(reading.steps, plan)

    def recent_bins(
        self, bench: Provenance, simulated: bool, count: int
    ) -> list[tuple[int, str, str]]:
        """Socket, serial number and bin of this bench's last dies, oldest first, if known."""
        with suppress(ServerDown):
            return self._read(reading.recent_bins, bench, simulated, count)
        return []

    def recent_runs(
        self, chip: str, bench: Provenance, simulated: bool, count: int
    ) -> list[RunRecord]:
        """The last that gave a bin on this bench, oldest first, if known."""
        with suppress(ServerDown):
            return self._read(reading.recent_runs, chip, bench, simulated, count)
        return []

    def sockets_out_of_use(self, bench: str) -> set[int]:
        try:
            return self._read(reading.sockets_out_of_use, bench)
        except ServerDown as error:
            self._notify(f"{error}, so a socket that is out of use may be loaded")
        return set()

    def first_good(self, lot: str, count: int) -> list[RunRecord]:
        return self._read(reading.first_good, lot, count)

    def lot_counts(self) -> list[overview.LotCounts]:
        return self._read(overview.lot_counts)

    def readings(self, name: str) -> list[overview.Readings]:
        return self._read(overview.readings, name)

    def measurement_names(self) -> list[str]:
        return self._read(overview.measurement_names)

    def group_seconds(self, chip: str, bench: Provenance, simulated: bool) -> dict[str, float]:
        """How long each group of the chip took when it last passed on this bench, if known."""
        with suppress(ServerDown):
            return self._read(reading.group_seconds, chip, bench, simulated)
        return {}

    def in_other_lots(self, plan: Plan) -> list[str]:
        """Serial numbers of the plan that are known to have a result in another lot."""
        with suppress(ServerDown):
            return self._read(reading.in_other_lots, plan)
        return []

    def _read(self, query: Callable[..., T], *arguments: object, **equal: object) -> T:
        self._catch_up()
        with self._database.transaction() as connection:
            return query(connection, *arguments, **equal)

    def _add(self, kind: str, entry: writing.Entry) -> None:
        (self._delivery.add if self._delivery else self._write)(entry | {"kind": kind})

    def _write(self, entry: writing.Entry) -> None:
        with self._database.transaction(write=True) as connection:
            writing.write(connection, entry)

    def _catch_up(self) -> None:
        if self._delivery and self._delivery.holding:
            self._delivery.catch_up()


def _prepare(path: Path, label: str, read_only: bool) -> None:
    try:
        if read_only and not path.is_file():
            raise InputError(f"{label}: there is no store here; name yours with --db or HIL_DB")
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{label}: cannot keep a store there ({error.strerror}); name another with --db"
        ) from None
