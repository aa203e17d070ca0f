from hil.bench.bench import Bench
from hil.chips.pacemaker.driver import Chip
from hil.chips.pacemaker.procedures import ecg
from hil.results.measure import Measure


def test_replay(bench: Bench, chip: Chip, measure: Measure) -> None:
    replay = ecg.replay(bench, chip)
    measure("ecg.residual", replay.residual)
    measure("ecg.heart_rate", replay.heart_per_min)
    measure("ecg.beat_errors", replay.beat_errors)
    measure.plot(replay.plot)
