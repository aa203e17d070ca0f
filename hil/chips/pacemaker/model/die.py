"""The blocks joined, with the fixture's adapter, counters and loads around them.

Only the supply currents follow the temperature, as those of PTAT references would. That is assumed.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hil.chips.pacemaker.file import SWITCHES, PacemakerFile
from hil.chips.pacemaker.model.bioz import Bioz, Meter
from hil.chips.pacemaker.model.link import PICKUP_PER_V, Coil
from hil.chips.pacemaker.model.sense import Channel, Sense
from hil.chips.pacemaker.model.stim import Stim
from hil.telemetry.ppm import PpmTiming
from hil.virtual.model import Model, Stimulus, Surroundings
from hil.virtual.parameters import parameter
from hil.virtual.signal import Complexes, Floats, Grid

LOWEST_SUPPLY = 0.8  # of the nominal one
OPEN_OHM = 1e9


@dataclass(frozen=True)
class Core:
    current_a: float = parameter(
        1.15e-6, 0.06e-6, low=0, ptat=1
    )  # references, oscillator and logic
    contact: float = parameter(1, low=0, high=1)  # at 0 the die is dead, or misses its socket


@dataclass(frozen=True)
class Blocks:
    core: Core
    sense: Sense
    sense2: Sense
    sense3: Sense
    bioz: Bioz
    stim: Stim
    sense_coil: Coil
    bioz_coil: Coil

    @property
    def channels(self) -> tuple[Sense, ...]:
        return self.sense, self.sense2, self.sense3


class Die(Model):
    Parameters = Blocks
    DEFECTS = {  # noqa: RUF012
        "dead": {"core.contact": 0},
        "leaky-core": {"core.current_a": 3e-6},
        "noisy-sense": {"sense.noise_density": 400e-9},
        "narrow-sense": {"sense.lowpass_hz": 50},
        "unbalanced-input": {"sense2.common_mode_leak": 1e-4},
        "stopped-oscillator": {"sense3.running": 0},
        "leaky-current-source": {"bioz.source_ohm": 25e3},
        "slow-bioz-amplifier": {"bioz.pole_hz": 12e3},
        "stuck-stim-bit": {"stim.top_bit_error": -1},
        "leaky-pump": {"stim.pump_loss": 0.6},
        "detuned-coil": {"bioz_coil.tuning_error": 0.1},
        "open-link-switch": {"sense_coil.loading": 0},
    }
    file: PacemakerFile
    parameters: Blocks

    def __init__(self, file: PacemakerFile, parameters: Blocks, surroundings: Surroundings) -> None:
        super().__init__(file, parameters, surroundings)
        self._channels = [Channel(sense, file.sense, self.rng) for sense in parameters.channels]
        self._meter = Meter(parameters.bioz, file.bioz, self.rng)
        self._on_s = dict.fromkeys(SWITCHES, math.inf)
        self._registers = file.registers.reset_values()
        self._flag_s = math.inf

    def apply(self, stimulus: Stimulus) -> None:
        super().apply(stimulus)
        if not self._powered():
            self._registers, self._flag_s = self.file.registers.reset_values(), math.inf
        self._update_blocks(self.clock.now())

    def receive(self, starts_s: Floats, widths_s: Floats) -> None:
        if not (self.stimulus.carrier and self._powered()) or len(starts_s) % 2:
            self._flag_s = math.inf
            return
        bits = starts_s[1::2] - starts_s[::2] > PpmTiming().period_s / 2
        values = self.file.registers.received(bits)
        end_s = float(starts_s[-1] + widths_s[-1])
        self._flag_s = math.inf if values is None else end_s
        self._registers = values or self._registers
        self._update_blocks(end_s)

    def flag(self) -> bool:
        return self.file.registers.flag and self.clock.now() >= self._flag_s

    def voltage(self, pad: str, grid: Grid) -> Floats:
        file, stim = self.file, self.parameters.stim
        match pad.split("_"):
            case [("sense" | "count") as kind, ("1" | "2" | "3") as number]:
                divider = file.sense.divider if kind == "count" else 1
                return file.supply_v * self._channels[int(number) - 1].level(grid, divider)
            case ["magnitude" | "phase"]:
                return file.supply_v * self._meter.level(pad, grid)
            case ["stim", "out"]:
                level_v = stim.level_v(file, self._registers["stim_level"], self._stim_load_ohm())
                return level_v * stim.shape(file, grid.times_s - self._on_s["stim_on"])
        return np.zeros(grid.count)

    def current_a(self, pad: str, volts: float) -> float:
        die: Blocks = self.warmed()
        on = self._registers
        if pad == "battery":
            pacing_a = die.stim.battery_a(self.file, on["stim_level"], self._stim_load_ohm())
            amps, nominal_v = pacing_a if on["stim_on"] else die.stim.idle_a, self.file.battery_v
        else:
            sense_a = sum(sense.current_a for sense in die.channels)
            amps = (
                die.core.current_a + on["sense_on"] * sense_a + on["bioz_on"] * die.bioz.current_a
            )
            nominal_v = self.file.supply_v
        return die.core.contact * amps * min(volts / (LOWEST_SUPPLY * nominal_v), 1.0)

    def field(self, grid: Grid, centre_hz: float) -> NDArray[np.complex64]:
        coil, die, link = self.stimulus.signal("coil"), self.parameters, self.file.link
        offset_hz = coil.frequency_hz - centre_hz
        if not len(coil.harmonics) or abs(offset_hz) * grid.step_s >= 0.5:
            return super().field(grid, centre_hz)
        envelope = np.full(grid.count, PICKUP_PER_V * coil.harmonics[0])
        if self._registers["link_on"]:
            filtered = replace(grid, aperture_s=grid.step_s)
            sense = die.sense_coil.reflected(link.sense_hz, coil.frequency_hz)
            bioz = die.bioz_coil.reflected(link.bioz_hz, coil.frequency_hz)
            envelope *= (
                1
                - sense * self._channels[0].level(filtered)
                - bioz * self._meter.level("magnitude", filtered)
            )
        turns = offset_hz * (grid.times_s - coil.origin_s)
        return np.asarray(envelope * np.exp(2j * np.pi * (turns % 1)), dtype=np.complex64)

    def _powered(self) -> bool:
        route = self.file.routes.get(self.stimulus.route or "")
        if route is None or not self.parameters.core.contact:
            return False
        nominal_v = self.file.battery_v if route.smu == "battery" else self.file.supply_v
        given_v = self.stimulus.supplies_v.get(route.smu, 0.0) if route.smu else nominal_v
        return given_v > LOWEST_SUPPLY * nominal_v

    def _update_blocks(self, now_s: float) -> None:
        for switch, since_s in self._on_s.items():
            self._on_s[switch] = min(since_s, now_s) if self._registers[switch] else math.inf
        across, common = map(self.stimulus.signal, ("sense_in", "sense_common"))
        for channel in self._channels:
            channel.set(self._on_s["sense_on"], self._registers["sense_gain"], across, common)
        self._meter.set(self._on_s["bioz_on"], self._registers, self._bioz_load_ohm)

    def _bioz_load_ohm(self, times_s: Floats) -> Complexes:
        design, route = self.file.bioz, self.stimulus.route or ""
        if route in ("bioz-breathing", "link", "power"):
            control_v = self.stimulus.signal("breathing").at(times_s)
            varied_ohm = design.breathing.rest_ohm + design.breathing.ohm_per_v * control_v
            return varied_ohm.astype(np.complex128)
        tissue_ohm = design.tissue.ohm(self.parameters.bioz.excitation_hz(design))
        ohm = tissue_ohm if route == "bioz-tissue" else design.resistors_ohm.get(route, OPEN_OHM)
        return np.full(len(times_s), ohm, dtype=np.complex128)

    def _stim_load_ohm(self) -> float:
        return self.file.stim.load_ohm if self.stimulus.route == "stim-loaded" else math.inf
