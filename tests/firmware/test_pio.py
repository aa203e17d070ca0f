"""The host's commands, through the firmware's own PIO programs, to edges on pins."""

import numpy as np
import pytest

from hil.errors import ChipError
from hil.telemetry.ppm import PpmTiming
from tests.firmware.emulated_board import EmulatedBoard
from tests.virtual.board.bench import Rig, pattern

GATE, CARRIER, FLAG, DATA, DATA_CLOCK = range(5)
TIMINGS = {
    "50 kbps": (PpmTiming(), 16),
    "10 kbps": (PpmTiming(period_s=100e-6, gap_s=10e-6), 4),
    "tightest": (PpmTiming(period_s=2.5e-6, gap_s=100e-9, zero_at=0.08, one_at=0.92), 32),
}


def emulated(**options):
    rig = Rig(EmulatedBoard, **options)
    rig.reader.carrier(True)
    rig.clock.sleep(1e-6)
    return rig


def send(rig, packet, timing):
    """The ticks of the gate's edges. The chip confirms as the last bit ends."""
    board = rig.board
    board.edges.clear()
    rig.clock.sleep(1e-6)
    end = board.tick + round(8 * len(packet) * timing.period_s * board.system_hz)
    board.apply([(board.tick + 5, FLAG, 0), (end, FLAG, 1)])
    rig.reader.set_timing(timing)
    assert rig.reader.send(packet) == 1
    ticks, levels = zip(*board.edges[GATE], strict=True)
    assert levels == (False, True) * 16 * len(packet)
    return np.array(ticks)


@pytest.mark.parametrize(("timing", "size"), TIMINGS.values(), ids=TIMINGS)
def test_every_edge_is_within_a_tick_and_the_quick_board_agrees(timing, size):
    rig, quick = emulated(), Rig().switch_on()
    quick.reader.set_timing(timing)
    hz = rig.board.system_hz
    rng = np.random.default_rng(size)
    for packet in rng.bytes(size), rng.bytes(1):
        ticks = send(rig, packet, timing)
        bits = np.unpackbits(np.frombuffer(packet, np.uint8))
        second = np.where(bits, timing.one_at, timing.zero_at)
        starts_s = (np.arange(len(bits))[:, None] + np.c_[0 * second, second]) * timing.period_s
        ideal = (starts_s.reshape(-1, 1) + np.array([0, timing.gap_s])).ravel() * hz
        error = np.abs(ticks - ticks[0] - ideal).max()
        print(f"{len(ticks)} edges, the worst {error:.2f} ticks from its place")
        assert error <= 1

        quick.reader.send(packet)
        starts_s, widths_s = quick.pins.packets[-1]
        edges_s = np.c_[starts_s, starts_s + widths_s].ravel() - starts_s[0]
        assert edges_s * hz == pytest.approx(ticks - ticks[0], abs=1e-3)
    assert rig.board.edges[CARRIER] == []  # an external source has the pin to itself


def test_the_carrier_is_exactly_13_56_mhz_and_square():
    rig = emulated(carrier_source="pio")
    rig.reader.carrier(True)  # again, which must not disturb it
    rig.clock.sleep(100e-6)
    ticks = [tick for tick, _ in rig.board.edges[CARRIER]]
    assert len(ticks) > 2700
    assert set(np.diff(ticks)) == {5}
    assert rig.board.system_hz == 10 * 13_560_000


def test_a_gap_stops_the_carrier_within_a_cycle_and_cuts_no_pulse_short():
    rig = emulated(carrier_source="pio")
    gaps = send(rig, b"\xa5", PpmTiming()).reshape(-1, 2)
    edges = rig.board.edges[CARRIER]
    ticks = np.array([tick for tick, _ in edges[not edges[0][1] :]])
    rises, falls = ticks[0:-1:2], ticks[1::2]
    assert set(falls - rises) == {5}
    pauses = np.flatnonzero(np.diff(rises) != 10)
    assert np.abs(np.c_[falls[pauses], rises[pauses + 1]] - gaps).max() <= 10


@pytest.mark.parametrize("phase", range(0, 10, 3))
def test_switching_off_leaves_both_pins_low(phase):
    rig = emulated(carrier_source="pio")
    rig.clock.sleep(phase / rig.board.system_hz)
    rig.reader.make_safe()
    for gpio in GATE, CARRIER:
        tick, high = rig.board.edges[gpio][-1]
        assert not high
        assert tick < rig.board.tick - 1_000_000


@pytest.mark.parametrize("levels", [[0], [1], [0, 1, 0]], ids=["low", "high", "a glitch"])
def test_only_a_flag_that_rises_and_stays_high_confirms(levels):
    rig = emulated()
    rig.board.apply((rig.board.tick + 99 * n, FLAG, level) for n, level in enumerate(levels))
    with pytest.raises(ChipError):
        rig.reader.send(b"\xa5", tries=2)
    assert len(rig.board.edges[GATE]) == 1 + 2 * 32


@pytest.mark.parametrize("error", [-0.08, 0.08])
def test_the_stream_is_captured_without_a_lost_bit(error):
    count = 16_000
    rig = Rig(EmulatedBoard)
    board = rig.board
    bits = pattern(0, count)

    def chip():  # the data changes as the clock falls
        start, ticks = board.tick, board.system_hz / (192e3 * (1 + error))
        for index, bit in enumerate(bits.tolist()):
            yield (fall := start + round(index * ticks)), DATA_CLOCK, 0
            yield fall, DATA, bit
            yield start + round((index + 0.5) * ticks), DATA_CLOCK, 1

    board.apply(chip())
    assert np.array_equal(rig.reader.capture(count, 192e3), bits)


def test_the_dma_wraps_round_its_ring():
    rig = Rig(EmulatedBoard)
    bits = pattern(0, 9 * 65_536)  # the ring holds four such blocks
    with rig.reader.stream(192e3) as blocks:
        for block in bits.reshape(9, -1):
            rig.board.push(np.packbits(block).view(">u4").tolist())
            assert np.array_equal(next(blocks), block)
