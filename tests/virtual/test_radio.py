"""The whole virtual chain: field, radio, socket, driver and receiver."""

import math
from contextlib import contextmanager

import numpy as np
import pytest

from hil.telemetry.backscatter import Received, Receiver
from hil.virtual.clock import VirtualClock
from hil.virtual.radio.field import Oscillator, backscatter_iq
from hil.virtual.radio.sdr import BUFFER_SAMPLES, DC_SPIKE, NOISE_DENSITY, VirtualRadio
from hil.virtual.server import Fault, Server
from hil.virtual.signal import Grid
from hil_instruments.errors import Clipped, LinkError, SettingError
from hil_instruments.iq_socket import IqSocket
from hil_instruments.visa import VisaTransport
from tests.telemetry.backscatter.modulator import FRAME, LINK

CARRIER_HZ, SUBCARRIER_HZ, BIT_RATE_HZ = 13.56e6, 1.02e6, 190e3
RATE_HZ = 2.5e6


def code_of(frames):
    return frames * 37 % 1024


class Tag:
    def __init__(self, carrier=0.5, sideband=1e-3):
        self.carrier, self.sideband = carrier, sideband

    def iq(self, grid, centre_hz):
        first, into = divmod(BIT_RATE_HZ * grid.start_s, FRAME.length)
        clock = Oscillator(BIT_RATE_HZ, into)
        frames = int(first) + np.arange(math.ceil(clock.cycles_after(grid) / FRAME.length))
        offset_hz = CARRIER_HZ - centre_hz
        return backscatter_iq(
            grid,
            carrier=Oscillator(offset_hz, offset_hz * grid.start_s),
            carrier_amplitude=self.carrier,
            sideband_amplitude=self.sideband,
            subcarrier=Oscillator(SUBCARRIER_HZ, SUBCARRIER_HZ * grid.start_s),
            bit_clock=clock,
            bits=FRAME.encode(frames % 4, code_of(frames)),
        )


@contextmanager
def bench(tag):
    clock = VirtualClock()
    with Server() as server:
        port = server.add(VirtualRadio(tag, clock, np.random.default_rng(0)))
        radio = IqSocket(VisaTransport(f"TCPIP0::127.0.0.1::{port}::SOCKET"), clock, label="sdr")
        try:
            yield radio, clock, server
        finally:
            radio.close()
    assert not server.failures


def test_codes_come_through_and_an_overflow_is_a_gap():
    with bench(Tag()) as (radio, clock, _), radio.receive(CARRIER_HZ - 20e3, RATE_HZ) as stream:
        receiver, parts = Receiver(stream.rate_hz, LINK), []
        for pause_s in (0, 0, 0, 0.5, 0):
            clock.sleep(pause_s)
            samples = stream.read(100_003)
            assert (samples.lost > 0) == (pause_s * RATE_HZ > BUFFER_SAMPLES)
            receiver.skip(samples.lost)
            parts.append(receiver.feed(samples.iq))
    frames = Received.concatenate([*parts, receiver.finish()])
    sent = round(frames.time_s[0] * BIT_RATE_HZ / FRAME.length) + frames.index
    assert np.array_equal(frames.code, code_of(sent))
    assert np.array_equal(frames.slot, sent % 4)
    assert np.count_nonzero(np.diff(frames.index) > 1) == 1
    status = receiver.status
    assert status.frames_lost == pytest.approx(0.5 * BIT_RATE_HZ / FRAME.length, abs=6)
    assert status.bit_rate_hz.value == pytest.approx(BIT_RATE_HZ, abs=5)
    assert status.subcarrier_hz.value == pytest.approx(SUBCARRIER_HZ, abs=5)
    assert status.carrier_offset_hz.value == pytest.approx(20e3, abs=5)
    assert clock.now() == pytest.approx(0.5 + 5 * 100_003 / RATE_HZ, abs=1e-5)


@pytest.mark.parametrize("mixing", ["ook", "xor"])
def test_the_field_is_its_formula(mixing):
    grid, bits = Grid(0.0, 1 / RATE_HZ, 3000), np.random.default_rng(0).integers(0, 2, 300, "u1")
    iq = backscatter_iq(
        grid,
        carrier=Oscillator(-7e3, 0.3),
        carrier_amplitude=0.1,
        sideband_amplitude=0.02j,
        subcarrier=Oscillator(1e6, 0.6),
        bit_clock=Oscillator(192e3, 2.4),
        bits=bits,
        mixing=mixing,
    )
    t = np.arange(3000) / RATE_HZ
    within_step = t[:, None] + (np.arange(200) + 0.5) / (200 * RATE_HZ)
    data = bits[(2.4 + 192e3 * within_step).astype(int)].mean(axis=1)
    load = (data if mixing == "ook" else 1 - 2 * data) * np.cos(2 * np.pi * (0.6 + 1e6 * t))
    expected = (0.1 + 0.04j * load) * np.exp(2j * np.pi * (0.3 - 7e3 * t))
    assert np.abs(iq - expected).max() < 3e-4


def test_an_empty_field_leaves_noise_and_the_dc_spike():
    with bench(Tag(0, 0)) as (radio, _, _), radio.receive(CARRIER_HZ, RATE_HZ) as stream:
        iq = stream.read(100_000).iq
    assert iq.mean() == pytest.approx(DC_SPIKE, abs=1e-5)
    assert iq.var() == pytest.approx(NOISE_DENSITY * RATE_HZ + 2 / 12 / 2048**2, rel=0.03)


def test_clipping_is_an_error():
    with (
        bench(Tag(carrier=1.2)) as (radio, _, _),
        radio.receive(CARRIER_HZ - 20e3, RATE_HZ) as stream,
        pytest.raises(Clipped, match="lower the radio's gain"),
    ):
        stream.read(10_000)


def test_a_rate_out_of_range_is_refused():
    with (
        bench(Tag()) as (radio, _, _),
        pytest.raises(SettingError, match="outside the radio's range"),
        radio.receive(CARRIER_HZ, 1e9),
    ):
        pass


@pytest.mark.parametrize("fault", [Fault.DROP, Fault.GARBAGE, Fault.POWER_CYCLE])
def test_the_driver_recovers_from_a_broken_reply(fault):
    faults = [fault]
    with bench(Tag()) as (radio, _, server):
        with radio.receive(CARRIER_HZ, RATE_HZ) as stream:
            server.tamper = lambda device, reply: faults.pop() if faults else None
            with pytest.raises(LinkError, match="sdr: "):
                stream.read(1000)
        with radio.receive(CARRIER_HZ, RATE_HZ) as stream:
            assert len(stream.read(1000).iq) == 1000
