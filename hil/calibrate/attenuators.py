"""The gain of each attenuator, as the ratio of two readings of the multimeter."""

import math

from hil.analysis.estimate import Estimate, from_bound, mean
from hil.analysis.uncertainty import term
from hil.bench.bench import Bench
from hil.bench.calibration_file import LARGEST_CORRECTION
from hil.bench.wiring import Drive
from hil.calibrate.step import Figures
from hil.errors import BenchError, print_notice

LARGEST_V = 4.0  # from the generator
OF_RATING = 0.5
READINGS = 6
SETTLING_S = 0.2
BLOCKED = 0.01  # of the expected level: the stage is coupled through a capacitor


def measure(bench: Bench) -> Figures:
    if not (bench.has("generator") and bench.has("dmm")) or bench.by_hand("dmm"):
        return
    attenuators = [
        (name, pad, drive)
        for name, route in bench.routes.items()
        for pad, drive in route.drives.items()
        if drive.attenuates
    ]
    for name, pad, drive in attenuators:
        gain = _gain(bench, name, pad, drive)
        if abs(gain.value) < BLOCKED * drive.gain:
            print_notice(f"no DC reaches {pad} in route {name}, so it keeps its nominal gain")
        elif math.isclose(gain.value, drive.gain, rel_tol=LARGEST_CORRECTION):
            yield f"{name}.{pad}.gain", gain, "1"
        else:
            raise BenchError(
                f"the stage before {pad} in route {name} has a gain of {gain.value:.4g}, not "
                f"{drive.gain:g}; check the multimeter's leads, and `gain` under its `drives`"
            )
    if attenuators:
        bench.operator.place("dmm", None, "Put the multimeter's leads back.")


def _gain(bench: Bench, name: str, pad: str, drive: Drive) -> Estimate:
    """The generator's own gain is in both readings, and cancels."""
    level_v = min(LARGEST_V, OF_RATING * bench.chip_file.ratings.of(pad).high / drive.gain)
    steps_v = []
    for where, range_v, request in (
        (drive.channel, level_v, f"Plug generator channel {drive.channel} into the multimeter."),
        (pad, level_v * drive.gain, f"Plug it back, and put the multimeter on the socket's {pad}."),
    ):
        bench.operator.place("dmm", where, request)
        bench.rest_reader()
        with bench.route(name):
            high_v, zero_v = (_volts(bench, drive, v, 2 * range_v) for v in (level_v, 0.0))
        steps_v.append(
            (high_v - zero_v).within(term("DMM gain", from_bound(bench.accuracy.dmm.gain)))
        )
    source_v, pad_v = steps_v
    if not math.isclose(source_v.value, level_v, rel_tol=LARGEST_CORRECTION):
        raise BenchError(
            f"the multimeter reads {source_v.value:.3g} V of the generator's {level_v:.3g} V; "
            f"plug channel {drive.channel} straight into it, with nothing else connected"
        )
    return pad_v / source_v


def _volts(bench: Bench, drive: Drive, level_v: float, range_v: float) -> Estimate:
    with bench.generator.dc(level_v, channel=drive.channel):
        bench.clock.sleep(SETTLING_S)
        return mean([bench.dmm.dc_volts(range_v) for _ in range(READINGS)])
