"""The report of a batch. It links to each die's own."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hil.bench.chip_file import ChipFile
from hil.report.page import provenance_rows, render, titles
from hil.results.measurement import Measurement, Verdict, worst
from hil.results.record import RunRecord


@dataclass(frozen=True)
class Range:
    """Of the readings that have one name, unit and pair of limits."""

    lowest: Measurement
    highest: Measurement
    count: int
    verdict: Verdict


def batch_page(
    chip_file: ChipFile,
    records: Mapping[str, RunRecord],
    verdict: Verdict,
    untested: Sequence[str | None],
    warnings: Sequence[str],
) -> str:
    """`records` is by folder."""
    alike: dict[object, list[Measurement]] = defaultdict(list)
    for record in records.values():
        for m in record.measurements:
            if m.verdict != Verdict.ERROR:
                alike[m.name, m.unit, m.low, m.high].append(m)
    ranges = []
    for readings in alike.values():
        readings.sort(key=lambda m: m.value or 0.0)
        judged = worst(m.verdict for m in readings)
        ranges.append(Range(readings[0], readings[-1], len(readings), judged))
    return render(
        "batch.html.j2",
        titles=titles(chip_file.chip, chip_file),
        simulated=any(record.simulated for record in records.values()),
        verdict=verdict,
        untested=untested,
        warnings=warnings,
        records=records,
        ranges=ranges,
        provenance=provenance_rows(record.provenance for record in records.values()),
    )
