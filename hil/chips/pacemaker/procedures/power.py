"""What the 1 V core draws. The stimulator has the battery pad to itself."""

from dataclasses import dataclass

from hil.analysis.estimate import Estimate
from hil.bench.bench import Bench
from hil.chips.pacemaker.driver import Chip
from hil.errors import BenchError
from hil.procedures import supply

LIMIT_A = 100e-6


@dataclass(frozen=True)
class Power:
    total_a: Estimate
    sense_w: Estimate  # of the three channels
    bioz_w: Estimate


def consumption(bench: Bench, chip: Chip) -> Power:
    """Measure with all blocks on, then find each block's share by switching it off."""
    volts = chip.file.supply_v
    with (
        bench.route("power"),
        bench.smu.voltage(volts, limit_a=LIMIT_A),
        chip.configured(sense_on=1, bioz_on=1, link_on=1),
    ):
        total_a = supply.current_a(bench)
        chip.configure(sense_on=0)
        sense_a = total_a - supply.current_a(bench)
        chip.configure(sense_on=1, bioz_on=0)
        bioz_a = total_a - supply.current_a(bench)
    for block, amps in (("sense channels", sense_a), ("impedance channel", bioz_a)):
        if amps.value < -3 * amps.uncertainty:
            raise BenchError(
                f"the current rises by {-amps.value:.3g} A on switching off the {block}; "
                "check the SMU's polarity, and look for a leak that drifts"
            )
    blocks_w = (supply.as_power(bench, amps, volts) for amps in (sense_a, bioz_a))
    return Power(supply.as_current(bench, total_a), *blocks_w)
