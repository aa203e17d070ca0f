"""A lot as the store has it."""

from collections import Counter
from dataclasses import dataclass, field

from hil.bench.schema import suggestion
from hil.errors import InputError
from hil.results.bins import Bin, named
from hil.results.record import RunRecord
from hil.results.trim_names import CODE, OWN_CODE
from hil.store import Store


@dataclass(frozen=True)
class Lot:
    """The results of a lot's dies."""

    name: str
    chip: str
    simulated: bool
    runs: tuple[RunRecord, ...]  # the one that counts for each die, in the order of loading
    superseded: tuple[RunRecord, ...]  # oldest first
    waiting: tuple[str, ...]  # serial numbers that --resume would take up
    job: str = "trim"  # or screen
    own_bins: dict[str, int] = field(default_factory=dict)  # the chip file's, with their numbers

    @property
    def binned(self) -> list[RunRecord]:
        """Without the dies that the bench could not measure: those count neither way."""
        return [run for run in self.runs if run.bin != Bin.RETEST]

    @property
    def bins(self) -> dict[str, int]:
        """The largest first. Each is a `Bin`, or the name of one of the chip file's own."""
        return dict(Counter(named(run.bin) for run in self.runs).most_common())

    @property
    def bin_numbers(self) -> dict[str, int]:
        numbers: dict[str, int] = {each: each.number for each in Bin}
        return numbers | self.own_bins

    @property
    def history(self) -> dict[str | None, list[str]]:
        """For each die that has a bin, every bin that it has had, from its first pass on."""
        found: dict[str | None, list[str]] = {run.serial: [] for run in self.binned}
        for run in *self.superseded, *self.runs:
            if run.bin != Bin.RETEST:
                found[run.serial].append(str(run.bin))
        return found

    @property
    def retests(self) -> dict[str | None, list[str]]:
        return {serial: bins for serial, bins in self.history.items() if len(bins) > 1}

    @property
    def trim_codes(self) -> dict[int, int]:
        """How many dies took each code."""
        codes = (m for run in self.binned for m in run.measurements if m.name in (CODE, OWN_CODE))
        return dict(sorted(Counter(int(m.value) for m in codes if m.value is not None).items()))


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
        stored.plans[0].job if stored.plans else "trim",
        {name: n for plan in stored.plans for name, n in plan.conditions.get("bins", {}).items()},
    )
