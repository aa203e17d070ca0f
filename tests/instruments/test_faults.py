"""Every fault at every moment of a typical use: a right value or an error, and outputs off."""

import itertools
import time
from contextlib import suppress

import numpy as np
import pytest

from hil.virtual.server import Fault
from hil.virtual.signal import Signal
from hil.virtual.terminals import Force
from hil_instruments import drivers
from hil_instruments.errors import Clipped, InstrumentError, LinkError, SignalError
from hil_instruments.link import RETRY_PAUSES_S, SettingsLost
from hil_instruments.roles import Edge, ScopeInput
from tests.instruments.rack import playing, racked
from tests.instruments.script import DRIVERS
from tests.virtual.instruments.wires import RESISTOR_OHM, load_s11

GLANCE_S = 0.002
SOURCES = [name for role in ("generator", "vna", "smu", "supply", "oven") for name in playing(role)]


class Impatient:
    """A transport that waits out no timeout for the one reply that is known to be spoilt."""

    def __init__(self, transport):
        self.transport, self.spoilt = transport, False
        self.open, self.write = transport.open, transport.write

    def close(self):
        self.spoilt = False
        self.transport.close()

    def read_until(self, terminator, timeout_s):
        return self._read(self.transport.read_until, terminator, timeout_s)

    def read_exact(self, count, timeout_s):
        return self._read(self.transport.read_exact, count, timeout_s)

    def _read(self, read, what, timeout_s):
        deadline = time.monotonic() + timeout_s
        while not self.spoilt and time.monotonic() < deadline:
            with suppress(TimeoutError):
                return read(what, GLANCE_S)
        return read(what, GLANCE_S)


class Use:
    """`read` is what a driver returned. `held` is the wires, which count if nothing raised."""

    def __init__(self, rack):
        self.rack, self.wires = rack, rack.wires
        self.read, self.held = [], []
        self.fired = 0

    def generator(self, generator):
        def swing():
            return self.wires.signals[1] and self.wires.signals[1].extremes()

        with generator.sine(50, 0.5, offset_v=1):
            self.held.append((swing(), pytest.approx((0.75, 1.25))))
        with generator.arbitrary(np.sin(np.arange(16) * np.pi / 8), 800):
            generator.align()
            self.held.append((swing(), pytest.approx((-1, 1), abs=1e-3)))

    def scope(self, scope):
        def fire():
            self.fired += 1

        self.wires.signals = {1: Signal.sine(1e3, 0.02, dc=0.05)}
        inputs, edge = [ScopeInput(1, 0.5, 0.8, probe=10)], Edge(1, 0.5)
        (trace,) = scope.capture(inputs, 2e-3, points=500, trigger=edge, fire=fire)
        error_v = trace.volts - (0.5 + 0.2 * np.sin(2 * np.pi * 1e3 * trace.times_s))
        self.read.append((np.abs(error_v).max(), pytest.approx(0, abs=0.03)))

    def vna(self, vna):
        with vna.tone(13.56e6):
            if vna.power_range_dbm:
                self.read.append((vna.set_power(-3), -3))
                self.held.append((self.wires.rf[1], pytest.approx(10**-3.3)))
            self.read.append((vna.reflection().mean(), pytest.approx(load_s11(13.56e6), abs=2e-3)))
            self.held.append((self.wires.rf[0], 13.56e6))

    def smu(self, smu):
        with smu.voltage(1.5, limit_a=0.01):
            reading = smu.read()
            right = pytest.approx((1.5, 1.5 / RESISTOR_OHM), rel=1e-4)
            self.read.append(((reading.volts, reading.amps), right))

    def supply(self, supply):
        with supply.voltage(1.5, limit_a=0.05):
            self.read.append((supply.volts(), 1.5))
            self.held.append((self.wires.forced and self.wires.forced.level, pytest.approx(1.5)))

    def dmm(self, dmm):
        self.wires.signals = {1: Signal(0.75)}
        self.read.append((dmm.dc_volts(1), pytest.approx(0.75, abs=1e-5)))
        self.wires.forced = Force("volts", 1.5, 1.0)
        self.read.append((dmm.dc_amps(2e-3), pytest.approx(1.5 / RESISTOR_OHM, rel=1e-4)))
        self.read.append((dmm.rtd_c(), pytest.approx(50, abs=0.005)))

    def oven(self, oven):
        with oven.running(39):
            self.held.append((self.wires.set_point_c, pytest.approx(39)))
            oven.set_point(47)
            air_c = oven.air_c()
            self.read.append((air_c, pytest.approx(self.wires.air_c(), abs=0.15)))
            self.held.append((air_c, pytest.approx(47, abs=0.15)))


def is_off(rack, name):
    if name == "nanovna":  # its source has no switch
        return rack.devices[name].paused
    return {
        "generator": not any(rack.wires.signals.values()),
        "vna": rack.wires.rf[1] == 0,
        "smu": rack.wires.forced is None,
        "supply": rack.wires.forced is None,
        "oven": rack.wires.set_point_c is None,
    }.get(DRIVERS[name].role, True)


def suffer(name, fault, moment):
    """Whether the fault struck, and the error of a use that it was fair to expect to go on."""
    with racked() as rack:
        role, device, use = DRIVERS[name].role, rack.device(name), Use(rack)
        transport, moments, respond = Impatient(rack.transport(name)), itertools.count(), None

        def tamper(*_):
            if next(moments) != moment:
                return None
            transport.spoilt = True
            return fault

        def restart_unseen(message):
            if next(moments) == moment:
                device.power_cycle()
            reply = respond(message)
            transport.spoilt |= b"?" in message and not reply  # a DM3068, in its own language
            return reply

        if fault:
            rack.server.tamper = tamper
        else:
            respond, device.respond = device.respond, restart_unseen
        try:
            rack.connected.append(drivers.connect(role, name, transport, rack))
        except LinkError:
            return True, None
        where, error = f"at moment {moment}", None
        try:
            getattr(use, role)(rack.connected[0])
        except InstrumentError as raised:
            error = raised
        for value, right in use.read + ([] if error else use.held):
            assert value == right, where
        assert is_off(rack, name), where
        assert use.fired <= 1, where
        assert not isinstance(error, SignalError), where  # that would blame the chip
        return next(moments) > moment, None if use.fired else error


@pytest.mark.parametrize("fault", [*Fault, None], ids=lambda f: f.value if f else "unseen-restart")
@pytest.mark.parametrize("name", drivers.DRIVERS)
def test_a_fault_at_any_moment(name, fault):
    for moment in itertools.count():
        struck, error = suffer(name, fault, moment)
        if not struck:
            break
        if fault not in (Fault.POWER_CYCLE, None):  # nothing was lost, so it carries on
            assert error is None, f"at moment {moment}"
    assert error is None
    assert moment >= 4


def switched_on(instrument):
    return {
        "generator": lambda: instrument.sine(1e3, 4),  # as an SDG2000X powers up, but on
        "vna": lambda: instrument.tone(1e6),
        "smu": lambda: instrument.voltage(0, limit_a=1e-3),
        "supply": lambda: instrument.voltage(0, limit_a=1),
        "oven": lambda: instrument.running(23),
    }[instrument.role]()


@pytest.mark.parametrize("symptom", [None, Clipped("scope"), AssertionError("gain too low")])
@pytest.mark.parametrize("name", SOURCES)
def test_leaving_a_block_notices_that_the_source_dropped(rack, name, symptom):
    def measure(instrument):
        with switched_on(instrument):
            rack.power_cycle(name)
            if symptom:
                raise symptom

    with pytest.raises(SettingsLost, match="power-cycled"):
        measure(rack.connect(name))
    assert is_off(rack, name)


@pytest.mark.parametrize("name", SOURCES)
def test_a_dead_source_is_given_up_on_with_a_warning(rack, name):
    instrument = rack.connect(name)

    def measure():
        with switched_on(instrument):
            instrument.link.timeout_s = 0.01
            rack.server.tamper = lambda *_: Fault.LATE

    before_s = rack.now()
    with pytest.raises(LinkError, match="no answer within") as raised:
        measure()
    assert "may still be on" in raised.value.__notes__[0]
    assert rack.now() - before_s >= 2 * sum(RETRY_PAUSES_S)  # it tried to check, then to stop


def test_another_instrument_at_the_address_is_not_carried_on_with(rack):
    dmm = rack.connect("keysight-34465a")
    device = rack.devices["keysight-34465a"]
    device.IDENTITY = device.IDENTITY.replace("VIRTUAL", "OTHER")
    dmm.link.close()
    with pytest.raises(LinkError, match="another instrument now answers"):
        dmm.rtd_c()
