"""Emulators on loopback ports, and our drivers connected to them through real sockets."""

import time
from contextlib import contextmanager

from hil.virtual.server import Server
from hil_instruments import drivers
from hil_instruments.serial_port import SerialTransport
from hil_instruments.visa import VisaTransport
from tests.instruments.script import DRIVERS
from tests.virtual.instruments.wires import Wires


def playing(role):
    return [name for name, each in DRIVERS.items() if each.role == role]


class Awaited(VisaTransport):
    """A write has arrived when it returns, so that the rack's clock keeps the order of events."""

    def __init__(self, address, device):
        super().__init__(address)
        self.arrived, respond = 0, device.respond

        def counted(message):
            self.arrived += 1
            return respond(message)

        device.respond = counted

    def write(self, data):
        before, deadline = self.arrived, time.monotonic() + 0.5
        super().write(data)
        while self.arrived == before and time.monotonic() < deadline:
            time.sleep(0)


class Rack:
    """It is also the drivers' clock."""

    def __init__(self, server):
        self.server = server
        self.wires = Wires()
        self.devices = {}
        self.ports = {}
        self.connected = []

    def now(self):
        return self.wires.clock.now()

    def sleep(self, seconds):
        with self.server.lock:
            self.wires.clock.sleep(seconds)

    def device(self, name):
        if name not in self.devices:
            with self.server.lock:
                self.devices[name] = self.wires.build(name)
            self.ports[name] = self.server.add(self.devices[name])
        return self.devices[name]

    def address(self, name):
        self.device(name)
        return f"TCPIP0::127.0.0.1::{self.ports[name]}::SOCKET"

    def transport(self, name):
        address = self.address(name)
        if name == "nanovna":
            return SerialTransport(f"socket://127.0.0.1:{self.ports[name]}")
        if name == "watlow-f4t":
            return Awaited(address, self.devices[name])
        return VisaTransport(address)

    def connect(self, name, **options):
        role, transport = DRIVERS[name].role, self.transport(name)
        self.connected.append(drivers.connect(role, name, transport, self, options=options))
        return self.connected[-1]

    def power_cycle(self, name):
        """Its connections stay open, as they do over GPIB and RS-232."""
        with self.server.lock:
            self.devices[name].power_cycle()


@contextmanager
def racked():
    with Server() as server:
        rack = Rack(server)
        try:
            yield rack
        finally:
            for instrument in rack.connected:
                instrument.close()
    assert server.failures == []
