"""The report of one run."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from hil.bench.chip_file import ChipFile
from hil.report.page import as_words, drawn, provenance_rows, render
from hil.results.budget import calibration_advice
from hil.results.measurement import Measurement, Verdict
from hil.results.plot import Plot
from hil.results.record import Outcome, RunRecord
from hil.results.words import Words

LISTED_FIRST = {Verdict.FAIL: "Failed", Verdict.ERROR: "Not measured", Verdict.MARGINAL: "Marginal"}


def run_page(
    record: RunRecord,
    plots: Sequence[Plot],
    given: ChipFile | Words | None = None,
    notices: Sequence[str] = (),
) -> str:
    """The chip file gives only words; every number is the record's."""
    words = as_words(record.chip, given)
    shown = [words.shown(m) for m in record.measurements]
    listed_first = {
        heading: found
        for verdict, heading in LISTED_FIRST.items()
        if (found := [m for m in shown if m.verdict == verdict])
    }
    passed: dict[str, list[Measurement]] = {}
    for m in shown:
        if m.verdict == Verdict.PASS:
            passed.setdefault(words.group_of(m.name), []).append(m)
    drawings = drawn(plots, record.measurements, record.simulated)
    return render(
        "run.html.j2",
        record=record,
        words=words,
        simulated=record.simulated,
        tally=_tally(record.measurements),
        troubles=troubles_of(record),
        warnings=[*record.warnings, *notices],
        advice=calibration_advice(shown),
        sections=[*listed_first.items(), *passed.items()],
        figures=[(words.group_of(drawing.plot.name), drawing) for drawing in drawings],
        provenance=provenance_rows([record.provenance]),
    )


def troubles_of(record: RunRecord) -> list[Outcome]:
    """The tests that went wrong, less the lines that would only repeat a row of the table."""
    rows = tuple(f"{m.name} is " for m in record.measurements if m.verdict == Verdict.FAIL)
    troubles = []
    for test in record.tests:
        lines = (test.message or "no reason was given").splitlines()
        kept = "\n".join(line for line in lines if not line.startswith(rows))
        if kept and test.verdict in (Verdict.FAIL, Verdict.ERROR):
            troubles.append(replace(test, message=kept))
    return troubles


def _tally(measurements: Sequence[Measurement]) -> str:
    counts = Counter(
        LISTED_FIRST.get(m.verdict, "without limits" if m.margin is None else "passed").lower()
        for m in measurements
    )
    order = [*(word.lower() for word in LISTED_FIRST.values()), "passed", "without limits"]
    return ", ".join(f"{counts[word]} {word}" for word in order if counts[word]) or "none"
