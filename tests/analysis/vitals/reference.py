"""Public records with their annotated beats. docs/vitals.md credits them."""

import numpy as np

from hil.files.physio import read_signal
from tests.analysis.vitals.subjects import f1

BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ?")  # WFDB's other annotations mark rhythm and noise
# The suffix of the annotations, and the least F1.
RECORDS = {
    "100": ("atr", 0.998),
    "108": ("atr", 0.995),
    "118e06": ("csv", 0.91),
    "Dog_example": ("qrs", 0.998),
    "Mouse_24": ("qrs", 0.998),
}


def load(folder, name):
    """The samples, their rate and the times of the beats."""
    path, suffix = folder / "physio" / name, RECORDS[name][0]
    if suffix == "csv":
        return np.loadtxt(f"{path}.csv"), 360.0, np.loadtxt(f"{path}_beats.csv") / 360
    import wfdb

    record, marks = read_signal(path), wfdb.rdann(str(path), suffix)
    beats = marks.sample[[symbol in BEAT_SYMBOLS for symbol in marks.symbol]]
    return record.values, record.rate_hz, beats / record.rate_hz


def tolerance_s(name, true_s):
    human = RECORDS[name][0] != "qrs"
    return 0.15 if human else 0.2 * np.median(np.diff(true_s))


def score(name, found_s, true_s):
    return f1(found_s, true_s, tolerance_s(name, true_s))
