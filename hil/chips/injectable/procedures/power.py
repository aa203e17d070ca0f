"""The power of the whole chip and of its blocks, from the SMU."""

from dataclasses import dataclass

from hil.analysis.estimate import Estimate
from hil.bench.bench import Bench
from hil.chips.injectable.driver import Chip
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
        total_a, blocks_w = supply.current_a(bench), {}
        for block in BLOCKS:
            chip.configure(**all_on | {f"{block}_on": 0})
            blocks_w[block] = supply.as_power(bench, total_a - supply.current_a(bench), volts)

    total_w = supply.as_power(bench, total_a, volts)
    watts = [power.value for power in blocks_w.values()]
    series = Series(
        "Measured", [*BLOCKS.values(), "Rest"], [*watts, total_w.value - sum(watts)], "bars"
    )
    plot = Plot("power.breakdown", "Power by block", Axis("Block"), Axis("Power", "W"), (series,))
    return Breakdown(total_w, blocks_w, plot)
