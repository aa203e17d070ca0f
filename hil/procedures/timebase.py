"""The instruments' time bases, as fractions at k = 2.

Each is positive where it makes a frequency read high, so a time takes `.times(-1)`.
"""

from hil.analysis.estimate import from_bound
from hil.analysis.uncertainty import Uncertainty, shared
from hil.bench.accuracy import Accuracy


def scope(accuracy: Accuracy) -> Uncertainty:
    return shared("scope timebase", from_bound(accuracy.scope.timebase))


def sdr(accuracy: Accuracy) -> Uncertainty:
    return shared("SDR timebase", from_bound(accuracy.sdr.timebase))


def generator(accuracy: Accuracy) -> Uncertainty:
    return shared("generator timebase", from_bound(accuracy.generator.timebase))
