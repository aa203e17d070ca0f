"""The blocks joined: power, registers, multiplexer and data stream.

The paper gives nothing against temperature but the thermometer, so each `per_c` and `ptat` is
assumed. A regulator hides the supply from the blocks. They take the die's temperature whenever
it is off, and keep it while it is powered; only the thermometer follows it all the time.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hil.chips.injectable.file import InjectableFile
from hil.chips.injectable.model import doubler
from hil.chips.injectable.model.defects import DEFECTS
from hil.chips.injectable.model.downlink import CARRIER_V, Burst, Demodulator
from hil.chips.injectable.model.ecg import Ecg, EcgChain
from hil.chips.injectable.model.oscillator import Oscillator
from hil.chips.injectable.model.ppg import Ppg, PpgChain
from hil.chips.injectable.model.sar import Sar
from hil.chips.injectable.model.thermometer import Thermometer
from hil.chips.injectable.model.uplink import CARRIER, Uplink
from hil.telemetry.frames import Bits, Codes
from hil.virtual.model import Model, Stimulus, Surroundings
from hil.virtual.parameters import parameter
from hil.virtual.signal import Complexes, Floats, Grid

POWER_ON_RESET_S = 2e-3
LOWEST_SUPPLY_V = 2.0
ISOLATED_ROUTES = ("doubler", "power")  # a relay disconnects the doubler from the core


@dataclass(frozen=True)
class Core:
    current_a: float = parameter(32.1e-6 / 3.3, 0.3e-6, low=0, per_c=2e-3)
    contact: float = parameter(1, low=0, high=1)  # at 0 the die is dead, or misses its socket
    swapped_slots: float = parameter(0, low=0, high=1)  # at 1, ECG and auxiliary change places


@dataclass(frozen=True)
class Blocks:
    core: Core
    doubler: doubler.Doubler
    downlink: Demodulator
    uplink: Uplink
    clock: Oscillator
    ecg: Ecg
    ppg: Ppg
    temp: Thermometer
    adc: Sar


class Die(Model):
    Parameters = Blocks
    DEFECTS = DEFECTS
    file: InjectableFile
    parameters: Blocks
    registers: dict[str, int]
    _awake_s: float
    _burst: Burst | None
    _ppg: PpgChain | None
    _last_frame: tuple[int, int, int] | None
    matching = staticmethod(doubler.matching)

    def __init__(
        self, file: InjectableFile, parameters: Blocks, surroundings: Surroundings
    ) -> None:
        super().__init__(file, parameters, surroundings)
        self._middle_v = file.full_scale_v / 2
        self._ecg = EcgChain(self.parameters.ecg, file.ecg, self._middle_v)
        self._power_down()

    def apply(self, stimulus: Stimulus) -> None:
        if self._awake_s == math.inf and not self.stimulus.rf:
            self.parameters = self.warmed()
            self._ecg = EcgChain(self.parameters.ecg, self.file.ecg, self._middle_v)
        super().apply(stimulus)
        by_coil = stimulus.carrier and stimulus.route not in (None, *ISOLATED_ROUTES)
        by_wire = stimulus.supplies_v.get("supply", 0.0) > LOWEST_SUPPLY_V
        if not (self.parameters.core.contact and (by_coil or by_wire)):
            self._power_down()
        elif self._awake_s == math.inf:
            self._awake_s = self.clock.now() + POWER_ON_RESET_S
        self._update_blocks()

    def receive(self, starts_s: Floats, widths_s: Floats) -> None:
        if not self.stimulus.carrier or starts_s[0] < self._awake_s:
            return
        period_s = self.file.downlink.period_s
        self._burst = Burst(self.parameters.downlink, period_s, starts_s, widths_s, self.rng)
        values = self.file.registers.received(self._burst.bits)
        self._flag_s = math.inf if values is None else self._burst.end_s
        self.registers = values or self.registers
        self._update_blocks()

    def flag(self) -> bool:
        return self.file.registers.flag and self.clock.now() >= self._flag_s

    def voltage(self, pad: str, grid: Grid) -> Floats:
        times_s, burst = grid.times_s, self._burst
        match pad:
            case "ecg_out":
                return self._ecg.voltage(grid, self.rng)
            case "ppg_out" if self._ppg:
                swing_v = self._ppg.output_v(self.stimulus.signal("pd_in"), times_s, self.rng)
                return self._middle_v + np.clip(swing_v, -self._middle_v, self._middle_v)
            case "led_sense" if self._ppg:
                return self._ppg.sense_v(times_s)
            case "led_gate" if self._ppg:
                return self._ppg.gate_v(times_s)
            case "envelope" if self.stimulus.carrier:
                return burst.envelope_v(times_s) if burst else np.full(grid.count, CARRIER_V)
            case "clk_fwd" if burst:
                return burst.clock_v(times_s)
            case "data_fwd" if burst:
                return burst.data_v(times_s)
        return np.zeros(grid.count)

    def current_a(self, pad: str, volts: float) -> float:
        die = self.parameters
        if not die.core.contact:
            return 0.0
        if pad == "v_dbr":
            return -die.doubler.output_a(self.stimulus.rf, volts)
        blocks_a = (
            self.registers["ecg_on"] * die.ecg.current_a
            + self.registers["temp_on"] * die.temp.current_a
            + (self._ppg.supply_a() if self._ppg else 0.0)
        )
        return (die.core.current_a + blocks_a) * min(volts / LOWEST_SUPPLY_V, 1.0)

    def own_levels_v(self) -> Mapping[str, float]:
        held_v = self.stimulus.supplies_v.get("v_dbr")
        unloaded_v = self.parameters.doubler.unloaded_v
        return {"v_dbr": unloaded_v(self.stimulus.rf) if held_v is None else held_v}

    def admittance_s(self, frequencies_hz: Floats) -> Complexes:
        block = self.parameters.doubler
        siemens = block.conductance_s(self.stimulus.rf, self.own_levels_v()["v_dbr"])
        admittance_s = siemens + 2j * np.pi * frequencies_hz * block.input_f
        return np.asarray(admittance_s * self.parameters.core.contact)

    def data_bits(self, start_s: float, stop_s: float) -> Bits:
        if stop_s <= self._awake_s:
            return np.zeros(0, dtype=np.uint8)
        ticks = self.parameters.clock.ticks
        return self._bits(math.ceil(ticks(max(start_s, self._awake_s))), math.ceil(ticks(stop_s)))

    def field(self, grid: Grid, centre_hz: float) -> NDArray[np.complex64]:
        die, span_s = self.parameters, grid.count * grid.step_s
        offset_hz = self.file.carrier_hz - centre_hz
        if not self.stimulus.carrier or abs(offset_hz) * grid.step_s >= 0.5:
            return super().field(grid, centre_hz)
        if not die.clock.data_hz or grid.start_s < self._awake_s:
            return np.asarray(CARRIER * np.exp(2j * np.pi * offset_hz * grid.times_s), np.complex64)
        first, last = die.clock.ticks(grid.start_s), die.clock.ticks(grid.start_s + span_s)
        bits = self._bits(math.floor(first), math.ceil(last))
        return die.uplink.field(self.file.uplink, grid, offset_hz, die.clock, bits)

    def _bits(self, first: int, stop: int) -> Bits:
        """The bits from clock period `first` to `stop`. A split frame is converted only once."""
        frame = self.file.uplink.frame
        if stop <= first:
            return np.zeros(0, dtype=np.uint8)
        numbers = np.arange(first // frame.length, (stop - 1) // frame.length + 1)
        slots, codes = self._convert(numbers)
        if self._last_frame and self._last_frame[0] == numbers[0]:
            slots[0], codes[0] = self._last_frame[1:]
        self._last_frame = (numbers[-1], slots[-1], codes[-1])
        return frame.encode(slots, codes)[first % frame.length :][: stop - first]

    def _convert(self, numbers: Codes) -> tuple[Codes, Codes]:
        uplink, die = self.file.uplink, self.parameters
        if self.registers["mux_hold"]:
            slots = np.full(len(numbers), self.registers["mux_slot"])
        else:
            slots = numbers // uplink.frame.frames_per_slot % len(uplink.slots)
        times_s = die.clock.times_s((numbers * uplink.frame.length).astype(np.float64))
        grid = Grid(times_s[0], uplink.frame.length / die.clock.data_hz, len(numbers))
        volts = np.zeros(len(numbers))
        reference = 1 + die.adc.full_scale_error
        inputs = dict(uplink.slots)
        if die.core.swapped_slots:
            inputs["ecg"], inputs["aux"] = inputs["aux"], inputs["ecg"]
        for name, slot in inputs.items():
            if not (chosen := slots == slot).any():
                continue
            if name == "aux":
                volts[chosen] = self.stimulus.signal("aux").at(times_s[chosen])
            elif name != "temp":
                volts[chosen] = self.voltage(f"{name}_out", grid)[chosen]
            elif self.registers["temp_on"]:
                level_v = die.temp.output_v(self.temperature_c(), self.registers["r_pt"])
                # The converter's reference feeds the bridge, so its error leaves the code alone.
                volts[chosen] = reference * self.rng.normal(
                    self._middle_v + level_v, die.temp.noise_v, chosen.sum()
                )
        return slots, die.adc.convert(volts / (reference * self.file.full_scale_v), self.rng)

    def _power_down(self) -> None:
        self.registers = self.file.registers.reset_values()
        self._awake_s = self._flag_s = math.inf
        self._burst = self._ppg = self._last_frame = None

    def _update_blocks(self) -> None:
        registers, die = self.registers, self.parameters
        gain_code = registers["ecg_gain"] if registers["ecg_on"] else None
        signal = self.stimulus.signal("ecg_in")
        self._ecg.set(self.clock.now(), signal, gain_code, registers["ecg_bandwidth"])
        clock_ratio = die.clock.data_hz / self.file.uplink.bit_rate_hz
        lit = registers["ppg_on"] and clock_ratio
        self._ppg = PpgChain(die.ppg, self.file.ppg, registers, clock_ratio) if lit else None
