"""A lot as the store has it."""

from collections import Counter
from dataclasses import dataclass

from hil.bench.schema import suggestion
from hil.chips.trim import CODE
from hil.errors import InputError
from hil.results.bins import Bin
from hil.results.record import RunRecord
from hil.store import Store


@dataclass(frozen=True)
class Lot:
    """The results of a lot's dies."""

    name: str
    chip: str
    simulated: bool
    runs: tuple[RunRecord, ...]  # the one that counts for each die, in the order of loading
    superseded: tuple[RunRecord, ...]  # oldest first
    waiting: tuple[str, ...]  # serial numbers that `hil trim --resume` would take up

    @property
    def binned(self) -> list[RunRecord]:
        """Without the dies that the bench could not measure: those count neither way."""
        return [run for run in self.runs if run.bin != Bin.RETEST]

    @property
    def bins(self) -> dict[Bin, int]:
        """The largest first."""
        return dict(Counter(Bin(str(run.bin)) for run in self.runs).most_common())

    @property
    def trim_codes(self) -> dict[int, int]:
        """How many dies took each code."""
        named = (m for run in self.binned for m in run.measurements if m.name == CODE)
        return dict(sorted(Counter(int(m.value) for m in named if m.value is not None).items()))


def read_lot(store: Store, name: str) -> Lot:
    """Reads a lot from the store.

    A die's latest result counts, but a bench error does not displace a bin.
    """
    if not (stored := store.lot(name := name.strip())):
        names = store.lot_names()
        advice = suggestion(name, names) if names else "it has none yet; check --db"
        raise InputError(f"{store.label}: no lot {name}; {advice}")
    runs = store.runs(lot=name)
    latest = {run.serial: run for run in runs}
    latest |= {run.serial: run for run in runs if run.bin != Bin.RETEST}
    return Lot(
        name,
        stored.chip,
        stored.simulated,
        tuple(latest[serial] for serial in stored.serials if serial in latest),
        tuple(run for run in runs if latest[run.serial] is not run),
        tuple(stored.waiting),
    )
