"""Every fault of the link at every reply of a session, over a real socket."""

import itertools
import time

import numpy as np
import pytest

from hil.bench.reader import Reader
from hil.errors import BenchError
from hil.virtual.board import VirtualBoard
from hil.virtual.clock import VirtualClock
from hil.virtual.server import Fault, Server
from hil_instruments.errors import LinkError
from hil_instruments.serial_port import SerialTransport
from tests.virtual.board.bench import OFF, Pins, pattern

REPLIES = 12
BITS = 90_000  # two blocks


class Impatient(SerialTransport):
    """Cuts short only the wait for the reply that was spoilt, so a busy machine does no harm."""

    spoilt = False

    def write(self, data):
        self.spoilt = False
        super().write(data)

    def _receive(self, count, last, timeout_s):
        deadline = time.monotonic() + timeout_s
        while True:
            try:
                return super()._receive(count, last, 0.01)
            except TimeoutError:
                if self.spoilt or time.monotonic() >= deadline:
                    raise


def session(reader, pins):
    reader.relays(5)
    reader.carrier(True)
    pins.rejects = 1
    assert reader.send(b"\xa5") == 2
    assert len(pins.packets) == 2
    assert reader.flag()
    first = pins.bit_index(pins.clock.now())
    assert np.array_equal(reader.capture(BITS, 192e3), pattern(first, BITS))
    reader.make_safe()


@pytest.mark.parametrize("at", range(REPLIES))
@pytest.mark.parametrize("fault", Fault)
def test_the_host_gets_the_right_answer_or_an_error(fault, at):
    clock = VirtualClock()
    pins = Pins(clock)
    replies = itertools.count()

    def tamper(device, reply):
        transport.spoilt |= (hit := next(replies) == at)
        return fault if hit else None

    with Server() as server:
        transport = Impatient(f"socket://127.0.0.1:{server.add(VirtualBoard(pins, clock))}")
        server.tamper = tamper
        reader = None
        try:
            reader = Reader(transport, clock, label="reader")
            session(reader, pins)
        except (BenchError, LinkError):
            assert fault in (Fault.DROP, Fault.POWER_CYCLE), "a repeat would have mended it"
            reader = reader or Reader(transport, clock, label="reader")
            reader.make_safe()
            assert pins.state == OFF
            pins.packets.clear()
            session(reader, pins)
        else:
            assert fault not in (Fault.DROP, Fault.POWER_CYCLE) or at == REPLIES - 1
        assert pins.state == OFF
        assert next(replies) >= REPLIES
        reader.close()
    assert server.failures == []
