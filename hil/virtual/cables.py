"""Between the emulators and the fixture, where the instruments' systematic errors enter."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hil.virtual.chamber import Chamber
from hil.virtual.clock import VirtualClock
from hil.virtual.errors import InstrumentErrors
from hil.virtual.fixture import Z0_OHM, Fixture
from hil.virtual.signal import Complexes, Floats, Grid, Signal
from hil.virtual.terminals import Force, OperatingPoint

PT100_OHM, PT100_A, PT100_B = 100.0, 3.9083e-3, -5.775e-7  # IEC 60751, above 0 °C
METER_GRID_S, METER_POINTS = 1e-4, 2000  # a whole number of mains cycles at 50 and 60 Hz
CARRIER_BAND_HZ = (13.0e6, 14.1e6)  # what the tuned coil driver passes


class Cables:
    """Implements `Terminals`, and the radio's antenna."""

    def __init__(
        self, fixture: Fixture, chamber: Chamber, errors: InstrumentErrors, clock: VirtualClock
    ) -> None:
        self._fixture = fixture
        self._chamber = chamber
        self._errors = errors
        self._clock = clock

    def drive(self, channel: int, signal: Signal | None) -> None:
        errors = self._errors
        if signal is None:
            self._fixture.signals.pop(channel, None)
        else:
            harmonics = signal.harmonics
            if len(harmonics) == 1:
                harmonics = harmonics[0] * np.array([1, *errors.generator_harmonics])
            frequency_hz = signal.frequency_hz * (1 + errors.generator_timebase)
            signal = replace(signal, frequency_hz=frequency_hz, harmonics=harmonics)
            self._fixture.signals[channel] = signal.scaled(1 + errors.generator_gain)
        self._fixture.changed()

    def probe(self, channel: int, grid: Grid, load_ohm: float) -> Floats:
        grid = replace(grid, step_s=grid.step_s * (1 + self._errors.scope_timebase))
        loading = load_ohm / (load_ohm + Z0_OHM)
        return self._fixture.probe(channel, grid) * (loading * (1 + self._errors.scope_gain))

    def radiate(self, frequency_hz: float, watts: float) -> None:
        watts *= 10 ** (self._errors.vna_level_db / 10) * (1 + self._errors.matching_loss)
        self._fixture.rf = (frequency_hz, watts) if watts else None
        self._fixture.changed()

    def reflection(self, frequencies_hz: Floats) -> Complexes:
        return self._fixture.reflection(frequencies_hz) + self._errors.vna_reflection

    def force(self, force: Force | None) -> None:
        if force and force.level:
            level = force.level * (1 + self._smu_error(force.quantity))
            force = replace(force, level=level + self.offset("smu", force.quantity, force.level))
        self._fixture.set_force(force)

    def operating_point(self) -> OperatingPoint:
        point, force = self._fixture.operating_point(), self._fixture.force
        offset_v = self.offset("smu", "volts", force.level) if force else 0.0
        return replace(
            point,
            volts=(point.volts - offset_v) / (1 + self._smu_error("volts")),
            amps=point.amps / (1 + self._smu_error("amps")),
        )

    def meter_volts(self, load_ohm: float) -> float:
        pad = self._fixture.route.dmm
        if pad is None:
            return 0.0
        grid = Grid(self._clock.now(), METER_GRID_S, METER_POINTS, METER_GRID_S)
        volts = float(self._fixture.voltage(pad, grid).mean())
        return volts * load_ohm / (load_ohm + Z0_OHM) * (1 + self._errors.dmm_gain)

    def shunt(self, ohm: float) -> None:
        self._fixture.shunt_ohm = ohm
        self._fixture.changed()

    def meter_amps(self) -> float:
        """The meter is in series with a supply, never with an SMU."""
        if (force := self._fixture.force) is None or force.sinks:
            return 0.0
        return self._fixture.operating_point().amps * (1 + self._errors.dmm_current)

    def offset(self, role: str, quantity: str, full_scale: float) -> float:
        return self._errors.offset(role, quantity, full_scale)

    def rtd_ohm(self) -> float:
        celsius = self._chamber.rtd_c() + self._errors.rtd_c
        ohm = PT100_OHM * (1 + PT100_A * celsius + PT100_B * celsius**2)
        return self._fixture.wiring.rtd_ohm(ohm)

    def condition(self, set_point_c: float | None) -> None:
        self._chamber.condition(set_point_c)

    def air_c(self) -> float:
        return self._chamber.air_c()

    def iq(self, grid: Grid, centre_hz: float) -> NDArray[np.complex64]:
        return self._fixture.field(grid, centre_hz * (1 + self._errors.sdr_timebase))

    def _smu_error(self, quantity: str) -> float:
        return self._errors.smu_voltage if quantity == "volts" else self._errors.smu_current


class CarrierCables(Cables):
    """For a second generator, which feeds the coil driver through the reader's gate."""

    def drive(self, channel: int, signal: Signal | None) -> None:
        if channel == 1:
            low_hz, high_hz = CARRIER_BAND_HZ
            self._fixture.carrier_source = bool(signal and low_hz < signal.frequency_hz < high_hz)
            self._fixture.changed()


class SupplyCables(Cables):
    """For a supply in the SMU's place, with the multimeter between it and the fixture."""

    def force(self, force: Force | None) -> None:
        self._fixture.set_force(force and replace(force, level=self._true_v(force.level)))

    def operating_point(self) -> OperatingPoint:
        point = self._fixture.operating_point()
        return replace(point, volts=point.volts + point.amps * self._fixture.shunt_ohm)

    def _true_v(self, volts: float) -> float:
        return max(volts * (1 + self._errors.supply_voltage) + self._errors.supply_offset_v, 0.0)


class OpenCables(Cables):
    """For a supply beside an SMU. What it powers is no part of the model."""

    _point = OperatingPoint(0.0, 0.0, False)

    def force(self, force: Force | None) -> None:
        self._point = OperatingPoint(force.level if force else 0.0, 0.0, False)

    def operating_point(self) -> OperatingPoint:
        return self._point
