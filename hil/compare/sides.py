"""A run or a lot, as one side of a comparison."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hil.errors import InputError
from hil.results.measurement import Measurement, Verdict
from hil.results.record import Provenance
from hil.run.folder import RESULT
from hil.run.stored import stored_run

YIELD = "lot.yield"


@dataclass(frozen=True)
class Side:
    name: str  # as it was given
    kind: str  # run or lot
    label: str
    chip: str
    simulated: bool
    measurements: Sequence[Measurement]
    ended_in_error: bool = False
    yield_interval: tuple[float, float] | None = None
    provenance: Provenance | None = None  # of a run

    def shares_bench(self, other: "Side") -> bool:
        """Whether the same instruments, fixture and calibration measured both."""
        ours, theirs = self.provenance, other.provenance
        if not (ours and theirs and ours.instruments):
            return False
        keys = "bench_sha256", "instruments", "fixture", "calibration", "seed"
        return all(getattr(ours, key) == getattr(theirs, key) for key in keys)

    def measurements_against(self, other: "Side") -> list[Measurement]:
        """A yield's interval is asymmetric, so its uncertainty is the half towards the other."""
        theirs = next((m.value for m in other.measurements if m.name == YIELD), None) or 0.0

        def with_uncertainty(m: Measurement) -> Measurement:
            if not self.yield_interval or m.name != YIELD or m.value is None:
                return m
            low, high = self.yield_interval
            upwards = theirs > m.value or m.value == 0
            return replace(m, uncertainty=high - m.value if upwards else m.value - low)

        return [with_uncertainty(m) for m in self.measurements]


def read_side(given: str, db: str | Path) -> Side:
    """A result or a run's folder if there is one of this name, and else a lot in the store."""
    # Path.is_file raises for a name that is too long.
    if not any(map(os.path.isfile, (Path(given), Path(given, RESULT)))):
        try:
            return _lot(given, db)
        except InputError as error:
            raise InputError(f"{given} is no result or run's folder, nor a lot ({error})") from None
    record = stored_run(Path(given)).record
    die = f"die {record.serial}, " * bool(record.serial)
    label = f"{given}: {die}{record.started:%Y-%m-%d %H:%M %Z}, verdict {record.verdict}"
    in_error = record.verdict == Verdict.ERROR
    return Side(
        given,
        "run",
        label,
        record.chip,
        record.simulated,
        record.measurements,
        in_error,
        provenance=record.provenance,
    )


def _lot(name: str, db: str | Path) -> Side:
    """Counts and times follow a lot's size, and Cpk its mean and σ, so those are left out."""
    from hil.production import lot_figures, read_lot
    from hil.store import Store

    with Store(db, read_only=True) as store:
        lot = read_lot(store, name)
    figures = {m.name: m for m in lot_figures(lot)}
    kept = [
        m
        for n, m in figures.items()
        if n == YIELD or not (n.startswith("lot.") or n.endswith(".cpk"))
    ]
    low, high = (
        figures[n].value or 0.0 if lot.binned else 0.0 for n in ("lot.yield_low", "lot.yield_high")
    )
    waiting = f", {len(lot.waiting)} waiting" * bool(lot.waiting)
    label = f"lot {lot.name}: {len(lot.binned)} binned{waiting}"
    return Side(name, "lot", label, lot.chip, lot.simulated, kept, yield_interval=(low, high))
