"""The power of the whole chip and of its blocks, from the SMU."""

from dataclasses import dataclass

from hil.analysis.estimate import Estimate, from_bound
from hil.analysis.uncertainty import term
from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
from hil.errors import BenchError
from hil.procedures import supply
from hil.results.plot import Axis, Plot, Series

LIMIT_A = 1e-3
BLOCKS = {"ecg": "ECG", "ppg": "PPG and LED", "temp": "Thermometer"}


@dataclass(frozen=True)
class Breakdown:
    total_w: Estimate
    blocks_w: dict[str, Estimate]
    plot: Plot


def breakdown(bench: Bench, chip: Chip) -> Breakdown:
    """A block's power is the drop when it is switched off. The LED is brightest and slowest."""
    volts, codes = chip.file.supply_v, chip.file.registers.codes
    led = {"led_current": codes("led_current")[-1], "ppg_time": codes("ppg_time")[-1]}
    all_on = {f"{block}_on": 1 for block in BLOCKS}
    with (
        bench.route("power"),
        bench.smu.voltage(volts, limit_a=LIMIT_A),
        chip.powered(ppg_rate=0, **led, **all_on),
    ):
        first_a, without_a = supply.current_a(bench), {}
        for block in BLOCKS:
            chip.configure(**all_on | {f"{block}_on": 0})
            without_a[block] = supply.current_a(bench)
        chip.configure(**all_on)
        last_a = supply.current_a(bench)

    drift_a = term("drift of the supply current", from_bound((last_a - first_a).value / 2))
    total_a = (first_a + last_a).scaled(0.5).widened(drift_a)
    total_w = supply.as_power(bench, total_a, volts)
    blocks_w = {b: supply.as_power(bench, total_a - amps, volts) for b, amps in without_a.items()}
    for name, power in {"total": total_w, **blocks_w}.items():
        if power.value < -2 * power.uncertainty:
            raise BenchError(
                f"power.{name} comes out negative; check the SMU's polarity and zero, and that "
                "the doubler is parted from the core"
            )
    rest_w = total_w - sum(blocks_w.values(), Estimate(0.0, 0.0))
    series = Series.of("Measured", [*BLOCKS.values(), "Rest"], [*blocks_w.values(), rest_w], "bars")
    plot = Plot("power.breakdown", "Power by block", Axis("Block"), Axis("Power", "W"), (series,))
    return Breakdown(total_w, blocks_w, plot)
