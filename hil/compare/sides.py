"""A run, a campaign or a lot, as one side of a comparison."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hil.compare.means import means
from hil.errors import InputError
from hil.results.campaign import Campaign
from hil.results.conditions import spelt
from hil.results.measurement import Measurement, Verdict
from hil.results.record import Provenance
from hil.run.campaign_folder import holds_runs, read_campaign
from hil.run.stored import is_run, stored_run

YIELD = "lot.yield"


@dataclass(frozen=True)
class Side:
    name: str  # as it was given
    kind: str  # run, campaign or lot
    label: str
    chip: str
    simulated: bool
    measurements: Sequence[Measurement]
    ended_in_error: bool = False
    yield_interval: tuple[float, float] | None = None
    provenance: Provenance | None = None  # of a run, or of a campaign on one bench
    campaign: Campaign | None = None

    def shares_bench(self, other: "Side") -> bool:
        """Whether the same instruments, fixture and calibration measured both."""
        ours, theirs = self.provenance, other.provenance
        if not (ours and theirs and ours.instruments):
            return False
        return _bench_of(ours) == _bench_of(theirs)

    def shares_dies(self, other: "Side") -> bool:
        """Whether two campaigns measured the same dies. On the model, a seed makes the die."""
        if not (self.campaign and other.campaign):
            return False
        ours, theirs = (
            {(run.serial, run.provenance.seed) for run in campaign.runs.values()}
            for campaign in (self.campaign, other.campaign)
        )
        return ours == theirs

    def measurements_against(self, other: "Side") -> list[Measurement]:
        """A yield's interval is asymmetric, so its uncertainty is the half towards the other."""
        if self.campaign:
            return means(self.campaign, same_dies=self.shares_dies(other))
        theirs = next((m.value for m in other.measurements if m.name == YIELD), None) or 0.0

        def with_uncertainty(m: Measurement) -> Measurement:
            if not self.yield_interval or m.name != YIELD or m.value is None:
                return m
            low, high = self.yield_interval
            upwards = theirs > m.value or m.value == 0
            return replace(m, uncertainty=high - m.value if upwards else m.value - low)

        return [with_uncertainty(m) for m in self.measurements]


def read_side(given: str, db: str | Path) -> Side:
    """A result or a folder of results if there is one of this name, and else a lot in the store."""
    path = Path(given)
    # Path.exists raises for a name that is too long.
    if not (os.path.exists(path) and (path.is_file() or holds_runs(path))):  # noqa: PTH110
        try:
            return _lot(given, db)
        except InputError as error:
            raise InputError(f"{given} is no result or run's folder, nor a lot ({error})") from None
    if path.is_dir() and not is_run(path):
        return _campaign(given, read_campaign(path))
    record = stored_run(path, plots=False).record
    die = f"die {record.serial}, " * bool(record.serial)
    die += f"at {spelt(record.conditions)}, " * bool(record.conditions)
    # Two runs are compared as they are, even if they were at two points of a sweep.
    measurements = [
        replace(
            m, conditions={k: it for k, it in m.conditions.items() if k not in record.conditions}
        )
        for m in record.measurements
    ]
    label = f"{given}: {die}{record.started:%Y-%m-%d %H:%M %Z}, verdict {record.verdict}"
    in_error = record.verdict == Verdict.ERROR
    return Side(
        given,
        "run",
        label,
        record.chip,
        record.simulated,
        measurements,
        in_error,
        provenance=record.provenance,
    )


def _campaign(name: str, campaign: Campaign) -> Side:
    if not (runs := list(campaign.runs.values())):
        raise InputError(f"{name} has no results yet; continue it with --resume")
    label = f"{name}: dies {len(campaign.serials)}, runs {len(runs)}, verdict {campaign.verdict}"
    first = runs[0].provenance
    one_bench = all(_bench_of(run.provenance) == _bench_of(first) for run in runs)
    return Side(
        name,
        "campaign",
        label,
        runs[0].chip,
        campaign.simulated,
        [each.measurement for each in campaign.readings],
        campaign.verdict == Verdict.ERROR,
        provenance=first if one_bench else None,
        campaign=campaign,
    )


def _bench_of(made: Provenance) -> object:
    return made.bench_sha256, made.instruments, made.fixture, made.calibration, made.seed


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
