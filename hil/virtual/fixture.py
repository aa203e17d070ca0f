"""The fixture: relays, sockets and signal stages between the instruments' cables and a die."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hil.bench.chip_file import ChipFile
from hil.bench.reader.pinout import Pinout
from hil.bench.wiring import Drive, LoopBack, Route
from hil.telemetry.frames import Bits
from hil.virtual.chamber import Chamber, Thermal
from hil.virtual.digital import Digital
from hil.virtual.flaws import Flaws
from hil.virtual.lab import Lab
from hil.virtual.mistakes import SHORT_OHM, Wiring
from hil.virtual.model import SILENCE, Model, RfSource, Stimulus
from hil.virtual.radio.antenna import Placement
from hil.virtual.rf import Z0_OHM as Z0_OHM
from hil.virtual.rf import RfPath
from hil.virtual.signal import Complexes, Floats, Grid, Signal
from hil.virtual.sourcing import settled
from hil.virtual.terminals import Force, OperatingPoint

NO_ROUTE = Route(wiring="nothing")
NO_SUPPLY_V = 0.05  # what a short leaves is below it


@dataclass(frozen=True)
class Room:
    """The parameters that belong to the bench and not to the die."""

    oven: Thermal
    wiring: Wiring
    lab: Lab
    fixture: Flaws
    antenna: Placement


class Fixture:
    """Implements `ReaderPins`, and the connections behind the instruments' cables."""

    def __init__(
        self,
        chip_file: ChipFile,
        gain_errors: dict[tuple[str, str], float],
        room: Room,
        chamber: Chamber,
        empty: Model,
        pinout: Pinout | None = None,
    ) -> None:
        self._ratings = chip_file.ratings
        self._loop = chip_file.loop_back
        self._routes = chip_file.routes
        self._smu_pads = list(dict.fromkeys(r.smu for r in self._routes.values() if r.smu))
        self._gain_errors = gain_errors
        self.wiring, self._lab, self._flaws = room.wiring, room.lab, room.fixture
        self._antenna = room.antenna
        self._chamber = chamber
        self._empty = empty  # what an empty socket behaves as
        self._mask = 0
        self._socket: int | None = None
        self._by_hand: str | None = None
        self._limited = False  # the SMU is in compliance
        self.dies: list[Model | None] = []
        self.matching: Callable[[Floats], Complexes] = empty.matching
        self.digital = Digital(pinout or Pinout(), lambda: self._working, self.changed)
        self.gate = False
        self.carrier_source = True
        self.signals: dict[int, Signal] = {}
        self.force: Force | None = None
        self.shunt_ohm = 0.0  # the multimeter's, in series with a supply
        self._charged_s: float | None = None  # when the reservoir will be full, until it is
        empty.clock.listeners.append(self._charge)
        self.rf: tuple[float, float] | None = None  # hertz and watts
        self.overstress: list[str] = []
        self.placed: dict[str, str | None] = {}  # where the operator has put each thing

    def set_carrier(self, on: bool) -> None:
        self.gate = on
        self.changed()

    def interrupt_carrier(self, starts_s: Floats, widths_s: Floats) -> None:
        self._working.receive(starts_s, widths_s)
        if self.operating_point().in_compliance != self._limited:  # a packet changes the load
            self.changed()

    def set_relays(self, mask: int) -> None:
        self._mask = mask
        self._by_hand = None if mask else self._by_hand
        self.changed()

    def select_socket(self, index: int | None) -> None:
        self.die.apply(Stimulus())
        self._socket = index
        self.changed()

    def flag(self) -> bool:
        return self._working.flag()

    def data_bits(self, start_s: float, stop_s: float) -> Bits:
        return self._lab.corrupted(self._working.data_bits(start_s, stop_s), self._empty.rng)

    def set_force(self, force: Force | None) -> None:
        """An empty reservoir first charges at the current limit, and the die has no supply."""
        if not (force and force.level and force.limit and self.route.reservoir_f):
            self._charged_s = None
        elif not (self.force and self.force.level):
            charging_s = self.route.reservoir_f * abs(force.level) / force.limit
            self._charged_s = self._empty.clock.now() + charging_s
        self.force = force
        self.changed()

    def _charge(self) -> None:
        if self._charged_s is not None and self._empty.clock.now() >= self._charged_s:
            self._charged_s = None
            self.changed()

    def load(self, dies: list[Model | None]) -> None:
        self.dies = [None if i + 1 == self.wiring.open_socket else d for i, d in enumerate(dies)]
        self.changed()

    def connect_by_hand(self, route: str) -> None:
        self._by_hand = route
        self.changed()

    def rewire(self, **mistakes: float) -> None:
        """A lead breaks, or is mended, while the bench runs."""
        self.wiring = replace(self.wiring, **mistakes)
        self.changed()

    def brown_out(self) -> None:
        self.die.apply(Stimulus())
        self.changed()

    @property
    def looped(self) -> LoopBack | None:
        return self._loop if self._loop and self._mask >> self._loop.relay & 1 else None

    @property
    def route_name(self) -> str | None:
        mask = self._mask & ~(1 << self._loop.relay) if self._loop else self._mask
        return self._by_hand or next((n for n, r in self._routes.items() if r.mask == mask), None)

    @property
    def route(self) -> Route:
        return self._routes.get(self.route_name or "", NO_ROUTE)

    @property
    def carrier(self) -> bool:
        return self.gate and self.carrier_source and not self.wiring.no_carrier

    @property
    def die(self) -> Model:
        socket = 0 if self._socket is None and self._by_hand else self._socket
        if socket is None or socket >= len(self.dies) or self.looped:
            return self._empty
        return self.dies[socket] or self._empty

    def changed(self) -> None:
        """Carry the instruments' outputs to the die, and note whatever exceeds its ratings."""
        route, die = self.route, self.die
        if die is self._empty:
            return
        at_pads = {pad: self.at_pad(pad, drive) for pad, drive in route.drives.items()}
        signals = {
            pad: signal
            for pad, signal in at_pads.items()
            if signal.interference or route.drives[pad].channel in self.signals
        }
        rf, pins = self._rf_source(), dict(self.digital.driven)
        stimulus = Stimulus(self.route_name, self.carrier, signals, {}, rf, pins)
        force = self.force
        held = force is not None and force.quantity == "volts"
        die.apply(self._supplied(stimulus, force.level) if force and held else stimulus)
        point = self.operating_point()  # of the load that the die is at the wanted voltage
        self._limited = point.in_compliance
        if force and (point.volts != force.level or not held):
            die.apply(self._supplied(stimulus, point.volts))

        levels = [(pad, level) for pad, signal in signals.items() for level in signal.extremes()]
        for pad, level in (*levels, *die.stimulus.supplies_v.items(), *die.own_levels_v().items()):
            rating = self._ratings.of(pad)
            if not rating.low <= level <= rating.high:
                self.overstress.append(f"{level:.3g} {rating.unit} on {pad}")
        if (die_c := self._chamber.die_c()) > self._ratings.high_c:
            self.overstress.append(f"{die_c:.1f} °C")

    def voltage(self, pad: str, grid: Grid) -> Floats:
        return self._working.voltage(pad, grid)

    def probe(self, channel: int, grid: Grid) -> Floats:
        if channel == self.wiring.shorted_scope:
            return np.zeros(grid.count)
        if channel == self.wiring.open_scope:
            return self._lab.picked_up(np.zeros(grid.count), grid)
        if self.wiring.swapped:
            channel = {1: 2, 2: 1}.get(channel, channel)
        volts = self._looped_back(channel, grid) if self.looped else self._probed(channel, grid)
        return self._lab.picked_up(volts / self.wiring.probe_ratio if channel == 1 else volts, grid)

    def field(self, grid: Grid, centre_hz: float) -> NDArray[np.complex64]:
        return self._antenna.received(self._working.field(grid, centre_hz), grid, self._empty.rng)

    def operating_point(self) -> OperatingPoint:
        force = self.force
        if force is None:
            return OperatingPoint(0.0, 0.0, False)
        if self._charged_s is not None:
            return OperatingPoint(0.0, force.limit, True)
        return settled(force, self._load_a, 0.0 if force.sinks else self.shunt_ohm)

    def reflection(self, frequencies_hz: Floats) -> Complexes:
        if (broken := self.wiring.vna_reflection) is not None:
            return np.full(len(frequencies_hz), broken, dtype=np.complex128)
        if not self.route.vna:
            return np.ones(len(frequencies_hz), dtype=np.complex128)
        if self.looped:
            return np.zeros(len(frequencies_hz), dtype=np.complex128)
        die = self._empty if self.wiring.open_rf_pin else self.die
        return self._rf_path.reflection(frequencies_hz, die)

    @property
    def _working(self) -> Model:
        """The die, unless it depends on the SMU and has no power. Its model need not know."""
        given = self.die.stimulus
        powered = not self.route.smu or given.supplies_v or given.carrier or given.rf
        return self.die if powered else self._empty

    @property
    def _smu_pad(self) -> str | None:
        """The pad that the SMU really reaches."""
        pad, wiring = self.route.smu, self.wiring
        if pad is None or wiring.smu_is_open or self._smu_pads.index(pad) + 1 == wiring.open_pin:
            return None
        return pad

    def _supplied(self, stimulus: Stimulus, volts: float) -> Stimulus:
        """A pad at 0 V supplies nothing, but still clamps a rectifier."""
        if (pad := self._smu_pad) and (abs(volts) > NO_SUPPLY_V or stimulus.rf):
            return replace(stimulus, supplies_v={pad: volts})
        return stimulus

    @property
    def _rf_path(self) -> RfPath:
        return RfPath(self._flaws, self.matching, self.placed)

    def _error(self, pad: str) -> float:
        return 1 + self._gain_errors.get((self.route_name or "", pad), 0.0)

    def at_pad(self, pad: str, drive: Drive) -> Signal:
        signal = self._flaws.driven(self._generated(drive.channel), drive)
        bypassed = self.wiring.no_attenuator and drive.attenuates
        signal = signal.scaled(1 / drive.gain if bypassed else self._error(pad))
        return self._lab.disturbed(signal, drive)

    def _generated(self, channel: int) -> Signal:
        cut = channel in (self.wiring.open_cable, self.wiring.shorted_cable)
        return SILENCE if cut else self.signals.get(channel, SILENCE)

    def _probed(self, channel: int, grid: Grid) -> Floats:
        for pad, probe in self.route.probes.items():
            if probe.channel == channel:
                volts = self.voltage(pad, grid)
                # A preamplifier takes its reference from the die, so both fall to zero together.
                reference_v = probe.reference_v if volts.any() else 0.0
                if probe.noise_density:
                    sigma_v = probe.noise_density / np.sqrt(2 * grid.step_s)
                    volts = volts + sigma_v * self._empty.rng.standard_normal(grid.count)
                return (volts - reference_v) * probe.gain * self._error(pad)
        return np.zeros(grid.count)

    def _looped_back(self, channel: int, grid: Grid) -> Floats:
        assert self._loop is not None
        if channel in self._loop.envelope_channels:
            return np.full(grid.count, self._loop.carrier_v * self.carrier)
        gain = next((p.gain for p in self.route.probes.values() if p.channel == channel), 1.0)
        for pad, drive in self.route.drives.items():
            if drive.channel == channel:
                return self.at_pad(pad, drive).on(grid) * drive.sense_ohm * gain
        return np.zeros(grid.count)

    def _rf_source(self) -> RfSource | None:
        if self.wiring.vna_reflection is not None or self.wiring.open_rf_pin:
            return None
        return self._rf_path.source(*self.rf) if self.rf and self.route.vna else None

    def _load_a(self, volts: float) -> float:
        return self._wired_a(volts) + self._flaws.leakage_s * volts * bool(self.route.smu)

    def _wired_a(self, volts: float) -> float:
        if self.wiring.shorted_smu:
            return volts / SHORT_OHM
        if not self.route.smu or self.wiring.smu_is_open:
            return 0.0
        if loop := self.looped:
            return volts / loop.load_ohm
        return self.die.current_a(pad, volts) if (pad := self._smu_pad) else 0.0
