"""The instruments' time bases, as fractions at k = 2.

Each has the sign with which it moves a frequency, so a time takes `.times(-1)`.
"""

from hil.analysis.estimate import from_bound
from hil.analysis.uncertainty import Uncertainty, combined, shared
from hil.bench.accuracy import Accuracy


def scope(accuracy: Accuracy) -> Uncertainty:
    return shared("scope timebase", from_bound(accuracy.scope.timebase))


def sdr(accuracy: Accuracy) -> Uncertainty:
    return shared("SDR timebase", -from_bound(accuracy.sdr.timebase))


def replayed(accuracy: Accuracy) -> Uncertainty:
    """Of a rate that the generator plays and the SDR receives."""
    generator = shared("generator timebase", from_bound(accuracy.generator.timebase))
    return combined(generator, sdr(accuracy))
