"""The uplink's frames and the downlink's packets."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.chips import load
from hil.errors import ChipError
from hil.procedures.telemetry import channel
from hil.telemetry.backscatter import Received

CHIP = load("injectable")
FRAME = CHIP.uplink.frame


def test_a_frame_bit_by_bit():
    bits = FRAME.encode(np.array([2]), np.array([0b1100000101]))
    assert "".join(map(str, bits)) == "10111000" + "1100000101" + "1001" + "10"


@given(
    st.integers(1, 24), st.integers(0, 3), st.sampled_from([0b1011100010, 0b0010111000, 0, 1023])
)
def test_data_that_imitates_the_preamble(cut, slot, code):
    slots, codes = FRAME.decode(FRAME.encode(np.full(6, slot), np.full(6, code))[cut:])
    assert (slots.tolist(), codes.tolist()) == ([slot] * 5, [code] * 5)


def test_a_stuck_wire_is_no_data():
    with pytest.raises(ChipError):
        FRAME.decode(np.ones(200, dtype=np.uint8))


def test_a_channel_keeps_its_gaps_and_ignores_a_wrong_slot_bit():
    index = np.delete(np.arange(20), 9)
    slots = index % 4
    slots[2] = 1
    codes, _ = channel(Received(index, slots, 10 * index, index / 8e3), slot=1, every=4)
    np.testing.assert_array_equal(codes, [10, 50, np.nan, 130, 170])


@given(st.integers(0, 47))
def test_a_damaged_packet_is_refused(bit):
    packet = CHIP.registers.packet({"r_pt": 5})
    assert CHIP.registers.values(packet)["r_pt"] == 5
    assert CHIP.registers.values((int.from_bytes(packet) ^ 1 << bit).to_bytes(6)) is None
