"""Runs one group of a model die in a disturbed lab, and holds it to the truth."""

from hil.rig import BenchOptions
from hil.selfcheck.trials import Job, trial


def measured(chip, group, settings, defects=()):
    """The record, once each reading is seen to lie near the truth."""
    found = trial(Job(chip, BenchOptions(None, "model", None, settings, defects), (group,)))
    assert not found.overstress
    for m in found.record.measurements:
        if m.name in found.truth and m.value is not None:
            assert abs(m.value - found.truth[m.name]) <= 1.5 * m.uncertainty, m
    return found.record


def notes(record):
    return {m.name: m.note or "" for m in record.measurements}


def errors(record):
    """The messages of the bench's errors. No test may have failed the die."""
    assert "fail" not in {test.verdict for test in record.tests}
    return "\n".join(test.message for test in record.tests if test.verdict == "error")
