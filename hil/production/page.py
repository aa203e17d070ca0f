"""The report of a lot."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from hil.bench.chip_file import ChipFile
from hil.files.writing import file_name
from hil.production.lot import Lot
from hil.production.plots import lot_plots
from hil.production.statistics import lot_figures, lot_outliers, lot_spreads
from hil.report.document import Report
from hil.report.page import as_words, drawn, provenance_rows, render
from hil.results.bins import Bin, has_failed
from hil.results.measurement import Measurement
from hil.results.words import Words
from hil.run.stored import installed

MOST_LISTED = 200  # dies that are not good; `hil export` has them all


@dataclass(frozen=True)
class Socket:
    number: int
    bins: dict[str, int]

    @property
    def good(self) -> int:
        return self.bins.get(Bin.GOOD, 0)

    @property
    def failed(self) -> int:
        return sum(count for found, count in self.bins.items() if has_failed(found))


def socket_map(lot: Lot) -> list[Socket]:
    """Of every insertion: a die that passed when it was moved is what shows a bad socket."""
    counts: dict[int, Counter[str]] = {}
    for run in lot.superseded + lot.runs:
        if run.socket is not None:
            counts.setdefault(run.socket, Counter())[str(run.bin)] += 1
    numbers = range(1, max(counts, default=0) + 1)
    return [Socket(n, dict(counts.get(n, Counter()).most_common())) for n in numbers]


def lot_limits(lot: Lot) -> tuple[Measurement, ...]:
    """One measurement of each name, for the limits that the plots draw."""
    return tuple(each.declared for each in lot_spreads(lot).values())


def lot_page(lot: Lot, words: ChipFile | Words | None = None) -> str:
    spreads = lot_spreads(lot)
    runs = sorted(lot.superseded + lot.runs, key=lambda run: run.started)
    rejects = [run for run in lot.runs if run.bin != Bin.GOOD]
    return render(
        "lot.html.j2",
        lot=lot,
        words=as_words(lot.chip, words),
        simulated=lot.simulated,
        figures={m.name: m for m in lot_figures(lot, spreads=False)},
        spreads=spreads,
        drawings=drawn(lot_plots(lot), lot_limits(lot), lot.simulated),
        sockets=socket_map(lot),
        rejects=rejects[:MOST_LISTED],
        unlisted=len(rejects[MOST_LISTED:]),
        retests=list(lot.retests.items())[:MOST_LISTED],
        outliers=lot_outliers(lot)[:MOST_LISTED],
        runs=runs,
        provenance=provenance_rows(run.provenance for run in runs),
    )


def lot_report(lot: Lot) -> Report:
    page, usual_path = lot_page(lot, installed(lot.chip)), Path(f"lot-{file_name(lot.name)}.html")
    return Report(page, usual_path, lot_plots(lot), lot_limits(lot), lot.simulated)
