"""A small bench for the emulators, with answers known in closed form."""

import numpy as np

from hil.virtual.clock import VirtualClock
from hil.virtual.instruments import EMULATORS
from hil.virtual.terminals import OperatingPoint

RESISTOR_OHM = 1000.0
LOAD_OHM, LOAD_F = 25.0, 470e-12  # in series, on the VNA


def load_s11(frequencies_hz):
    impedance = LOAD_OHM + 1 / (2j * np.pi * np.asarray(frequencies_hz) * LOAD_F)
    return (impedance - 50) / (impedance + 50)


class Wires:
    """Generator to scope, channel for channel. The DMM is on the SMU's resistor while that is
    driven, and otherwise on generator 1. Scope channel 3 shows `event`, a function of time."""

    def __init__(self):
        self.clock = VirtualClock()
        self.signals = {}
        self.event = np.zeros_like
        self.rf = (0.0, 0.0)
        self.forced = None
        self.load_ohm = RESISTOR_OHM
        self.set_point_c = None
        self.pt100_ohm = 119.397  # 50 °C in the table of IEC 60751
        self.meter_load_ohm = None
        self.changes = 0

    def build(self, name):
        return EMULATORS[name](self, self.clock, np.random.default_rng(1))

    def drive(self, channel, signal):
        self.changes += 1
        self.signals[channel] = signal

    def probe(self, channel, grid, load_ohm):
        if channel == 3:
            return self.event(grid.times_s)
        signal = self.signals.get(channel)
        return signal.on(grid) * load_ohm / (load_ohm + 50) if signal else np.zeros(grid.count)

    def radiate(self, frequency_hz, watts):
        self.changes += 1
        self.rf = (frequency_hz, watts)

    def reflection(self, frequencies_hz):
        return load_s11(frequencies_hz)

    def force(self, force):
        self.changes += 1
        self.forced = force

    def operating_point(self):
        force = self.forced
        if force is None:
            return OperatingPoint(0.0, 0.0, False)
        if force.quantity == "volts":
            wanted, most = force.level, force.limit * self.load_ohm
        else:
            wanted, most = force.level * self.load_ohm, force.limit
        volts = min(max(wanted, -most), most)
        return OperatingPoint(volts, volts / self.load_ohm, volts != wanted)

    def meter_volts(self, load_ohm):
        self.meter_load_ohm = load_ohm
        if self.forced and self.forced.level:
            return self.operating_point().volts
        return self.signals[1].dc if self.signals.get(1) else 0.0

    def shunt(self, ohm):
        self.shunt_ohm = ohm

    def meter_amps(self):
        return self.operating_point().amps

    def offset(self, role, quantity, full_scale):
        return 0.0

    def rtd_ohm(self):
        return self.pt100_ohm

    def condition(self, set_point_c):
        self.changes += 1
        self.set_point_c = set_point_c

    def air_c(self):
        return 23.0 if self.set_point_c is None else self.set_point_c


class Console:
    """Talks to an emulator without a socket."""

    def __init__(self, device, terminator=b"\n"):
        self.device = device
        self.connection = device.connect()
        self.terminator = terminator

    def raw(self, message):
        data = message if isinstance(message, bytes) else message.encode()
        return self.connection.feed(data + self.terminator)

    def __call__(self, message):
        return self.raw(message).decode("latin-1").strip()

    def numbers(self, message):
        return [float(each) for each in self(message).replace(";", ",").split(",")]

    def block(self, message, dtype):
        reply = self.raw(message)
        start = 2 + int(reply[1:2])
        assert len(reply) == start + int(reply[2:start]) + 1
        return np.frombuffer(reply[start:-1], dtype)

    def errors(self):
        return list(iter(lambda: int(self(":SYST:ERR?").split(",")[0]), 0))
