"""The host's `Reader` against the firmware on the quick board."""

import numpy as np
import pytest

from hil.bench.reader import board
from hil.errors import BenchError, ChipError, InputError
from hil.firmware.version import VERSION
from hil.telemetry.ppm import PpmTiming
from hil_instruments.errors import LinkError
from tests.virtual.board.bench import OFF, ON, Rig, line, pattern

RATE_HZ = 192e3


@pytest.fixture
def rig():
    return Rig().switch_on()


def test_identity(rig):
    assert (rig.reader.identity.serial, rig.reader.identity.firmware) == ("VIRTUAL", VERSION)


def test_another_protocol_is_refused_with_the_remedy(monkeypatch):
    monkeypatch.setattr("hil.bench.reader.board.PROTOCOL", 2)
    with pytest.raises(LinkError, match=r"speaks protocol 1 .* speaks 2; run `hil firmware"):
        Rig()


@pytest.mark.parametrize("end", ["make_safe", "close"])
def test_ending_switches_everything_off(rig, end):
    assert rig.pins.state == ON
    getattr(rig.reader, end)()
    assert rig.pins.state == OFF


def test_flag_gives_the_level_of_the_pin(rig):
    assert not rig.reader.flag()
    rig.reader.send(b"\xa5")
    assert rig.reader.flag()
    rig.reader.carrier(False)
    assert not rig.reader.flag()


def test_a_rejected_packet_is_sent_again_but_not_for_ever(rig):
    rig.pins.rejects = 2
    assert rig.reader.send(b"\xa5") == 3
    rig.pins.rejects = 9
    with pytest.raises(ChipError, match="did not confirm packet a5 in 4 tries"):
        rig.reader.send(b"\xa5", tries=4)
    assert len(rig.pins.packets) == 7


def test_a_flag_left_high_confirms_nothing(rig):
    rig.reader.send(b"\xa5")
    rig.pins.deaf = True
    with pytest.raises(ChipError):
        rig.reader.send(b"\xa5")


def test_a_packet_needs_the_carrier():
    with pytest.raises(BenchError, match="switch the carrier on first"):
        Rig().reader.send(b"\xa5")


@pytest.mark.parametrize(
    "call",
    [
        lambda reader: reader.relays(1024),
        lambda reader: reader.socket(-1),
        lambda reader: reader.send(b""),
        lambda reader: reader.send(bytes(33)),
        lambda reader: reader.send(b"a", tries=17),
        lambda reader: reader.capture(-1, RATE_HZ),
        lambda reader: reader.capture(8, float("nan")),
    ],
)
def test_bad_arguments_are_never_sent(rig, call):
    rig.cable.sent.clear()
    with pytest.raises(InputError, match="must be from"):
        call(rig.reader)
    assert rig.cable.sent == []


def test_the_largest_arguments_are_the_firmwares_too(rig):
    rig.reader.relays(2 ** len(board.RELAYS) - 1)
    rig.reader.socket(2 ** len(board.SOCKET_LINES) - 1)
    rig.reader.set_timing(PpmTiming(period_s=1e-3, gap_s=100e-9))
    rig.reader.send(bytes(board.MAX_PACKET_BYTES), tries=board.MAX_TRIES)
    assert rig.pins.state == (True, 1023, 63)


def test_keep_alive_carries_the_board_through_an_oven_soak(rig):
    for _ in range(3600):
        rig.clock.sleep(1)
        rig.reader.keep_alive()
    assert rig.pins.state == ON
    assert sum(b"ping" in sent for sent in rig.cable.sent) in (359, 360)  # one in 10 s


def unplug_and_replug(rig):
    rig.cable.close()
    rig.board.power_cycle()


UPSETS = {
    "was reset": lambda rig: rig.board.power_cycle(),
    "heard nothing": lambda rig: rig.clock.sleep(31),
    "another program": lambda rig: rig.board.feed(line("900 hello 1")),
    "connection was lost": unplug_and_replug,
}


@pytest.mark.parametrize("message", UPSETS)
def test_an_upset_raises_once_and_the_timing_outlasts_it(rig, message):
    rig.reader.set_timing(PpmTiming(period_s=100e-6, gap_s=10e-6))
    UPSETS[message](rig)
    with pytest.raises((BenchError, LinkError), match=message):
        rig.reader.flag()
    rig.reader.carrier(True)
    assert rig.pins.state == (True, 0, None)
    rig.reader.send(b"\xa5")
    assert rig.pins.packets[-1][1] == pytest.approx(10e-6)


@pytest.mark.parametrize("message", UPSETS)
def test_make_safe_works_after_an_upset(rig, message):
    UPSETS[message](rig)
    rig.reader.make_safe()
    assert rig.pins.state == OFF


@pytest.mark.parametrize("message", UPSETS)
def test_an_upset_ends_a_stream(rig, message):
    with rig.reader.stream(RATE_HZ) as blocks:
        next(blocks)
        UPSETS[message](rig)
        with pytest.raises((BenchError, LinkError), match=message):
            next(blocks)


def test_an_unplugged_board_cannot_be_made_safe_but_closes(rig):
    rig.cable.plugged = False
    with pytest.raises(LinkError, match="cannot open the port"):
        rig.reader.make_safe()
    rig.reader.close()
    rig.clock.sleep(31)
    assert rig.pins.state == OFF


@pytest.mark.parametrize("way", ["request_faults", "reply_faults"])
@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:9], lambda data: data.replace(b" ", b"!", 1)]
)
def test_a_damaged_line_is_repeated_and_runs_once(rig, way, damage):
    setattr(rig.cable, way, [damage] * 2)
    assert rig.reader.send(b"\xa5") == 1
    assert len(rig.pins.packets) == 1
    setattr(rig.cable, way, [damage] * 3)
    with pytest.raises(LinkError, match="no valid answer to `flag` in 3 tries"):
        rig.reader.flag()


def test_a_flipped_bit_in_a_block_is_fetched_again(rig):
    first = rig.pins.bit_index(rig.clock.now())
    rig.cable.reply_faults = [bytes, lambda data: data[:-9] + bytes([data[-9] ^ 1]) + data[-8:]]
    assert np.array_equal(rig.reader.capture(4000, RATE_HZ), pattern(first, 4000))
    assert rig.cable.sent[-2].strip() == rig.cable.sent[-3].strip()


@pytest.mark.parametrize("count", [0, 1, 33, 65_537, 900_000])
@pytest.mark.parametrize("error", [-0.08, 0, 0.08])
def test_a_capture_is_the_consecutive_bits_from_now_on(rig, count, error):
    rig.pins.rate_hz = RATE_HZ * (1 + error)
    first = rig.pins.bit_index(rig.clock.now())
    assert np.array_equal(rig.reader.capture(count, RATE_HZ), pattern(first, count))


def test_a_stream_survives_a_pause_within_the_ring_and_reports_a_longer_one(rig):
    first = rig.pins.bit_index(rig.clock.now())
    with rig.reader.stream(RATE_HZ) as blocks:
        rig.clock.sleep(1.1)
        bits = np.concatenate([next(blocks) for _ in range(12)])
        assert np.array_equal(bits, pattern(first, len(bits)))
        rig.clock.sleep(1.4)
        with pytest.raises(BenchError, match=r"overran and lost \d{6} bits"):
            next(blocks)
    assert len(rig.reader.capture(100, RATE_HZ)) == 100


def test_a_second_capture_cannot_put_a_hole_in_a_stream(rig):
    with rig.reader.stream(RATE_HZ), pytest.raises(BenchError, match="already running"):
        rig.reader.capture(8, RATE_HZ)


def test_a_silent_chip_ends_a_capture_within_a_second():
    rig = Rig()
    with pytest.raises(ChipError, match="clocked out 0 bits"):
        rig.reader.capture(24, RATE_HZ)
    assert rig.clock.now() < 1
