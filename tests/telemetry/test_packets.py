"""The header, bit order and CRC of a packet, as a chip file gives them."""

import binascii

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from hil.chips import load
from hil.errors import InputError
from hil.telemetry.crc import NO_CRC, Crc
from hil.telemetry.registers import Field, RegisterMap
from tests.runs import characterised

CHIP = load("injectable")
CRC_16 = {"bits": 16, "polynomial": 0x1021, "initial": 0xFFFF}


# The check values of the catalogue of parametrised CRC algorithms, for the text 123456789.
@pytest.mark.parametrize(
    ("crc", "order", "check"),
    [
        pytest.param(Crc(5, 0x05, 0x1F, 0x1F), "lsb", 0x19, id="CRC-5/USB"),
        pytest.param(Crc(7, 0x09), "msb", 0x75, id="CRC-7/MMC"),
        pytest.param(Crc(8, 0x07), "msb", 0xF4, id="CRC-8/SMBUS"),
        pytest.param(Crc(8, 0x31), "lsb", 0xA1, id="CRC-8/MAXIM-DOW"),
        pytest.param(Crc(16, 0x1021, 0xFFFF), "msb", 0x29B1, id="CRC-16/IBM-3740"),
        pytest.param(Crc(16, 0x11021), "msb", 0x31C3, id="CRC-16/XMODEM"),
        pytest.param(Crc(16, 0x1021), "lsb", 0x2189, id="CRC-16/KERMIT"),
        pytest.param(Crc(16, 0x1021, 0xC6C6), "lsb", 0xBF05, id="CRC-16/ISO-IEC-14443-3-A"),
        pytest.param(Crc(16, 0x8005, 0xFFFF), "lsb", 0x4B37, id="CRC-16/MODBUS"),
        pytest.param(Crc(32, 0x04C11DB7, 2**32 - 1, 2**32 - 1), "lsb", 0xCBF43926, id="CRC-32"),
    ],
)
def test_a_packet_ends_with_the_published_check_value(crc, order, check):
    bytewise, bitwise = ("little", "little") if order == "lsb" else ("big", "big")
    header, word = (int.from_bytes(text, bytewise) for text in (b"12", b"3456789"))
    layout = RegisterMap(header, {"all": Field(0, 56)}, 16, bit_order=order, crc=crc)
    sent = np.unpackbits(np.frombuffer(layout.packet({"all": word}), np.uint8))
    assert np.packbits(sent[:72], bitorder=bitwise).tobytes() == b"123456789"
    tail = "".join(map(str, sent[72 : 72 + crc.bits]))
    assert int(tail[::-1] if order == "lsb" else tail, 2) == check


def test_a_crc_that_leaves_out_the_header():
    layout = RegisterMap(0xA5, {"a": Field(0, 8)}, crc=Crc(16, 0x1021, covers_header=False))
    assert layout.packet({"a": 7}) == b"\xa5\x07" + binascii.crc_hqx(b"\x07", 0).to_bytes(2)


@given(st.integers(0, 12), st.sampled_from(["msb", "lsb"]), st.integers(0, 2047), st.data())
def test_any_layout_reads_back_and_refuses_a_flipped_bit(header_bits, order, value, data):
    header = 0xA5B % (1 << header_bits)
    layout = RegisterMap(header, {"a": Field(2, 11)}, header_bits, 13, order, Crc(5, 0x05))
    packet = layout.packet({"a": value})
    assert layout.values(packet) == {"a": value}
    bits = np.unpackbits(np.frombuffer(packet, np.uint8))[: layout.packet_bits]
    assert layout.received(bits[:-1]) is None
    bits[data.draw(st.integers(0, len(bits) - 1))] ^= 1
    assert layout.received(bits) is None


def test_no_crc():
    assert RegisterMap(0xA5, {"a": Field(0, 8)}, crc=NO_CRC).packet({"a": 7}) == b"\xa5\x07"


def copy_with(folder, **changes):
    data = yaml.safe_load(CHIP.origin.path.read_text("utf-8"))
    data["registers"] |= changes
    (path := folder / "copy.yaml").write_text(yaml.safe_dump(data), "utf-8")
    return str(path)


@pytest.mark.parametrize(
    "changes",
    [
        {"header": 0xA55A, "header_bits": 16, "bit_order": "lsb", "crc": CRC_16},
        {"header": 5, "header_bits": 3, "word_bits": 29, "crc": {"bits": 5, "polynomial": 5}},
        {"flag": False},
        {"crc": "none"},
    ],
    ids=lambda changes: ",".join(changes),
)
def test_a_copy_of_the_chip_file_with_another_packet_passes_downlink(tmp_path, changes):
    record = characterised(copy_with(tmp_path, **changes), only=["downlink"])
    assert record.verdict == "pass", [test.message for test in record.tests]
    assert len(record.measurements) == 3


def test_a_chip_without_a_flag_still_fails_when_it_misses_packets(tmp_path):
    copy, options = copy_with(tmp_path, flag=False), {"defects": ["slow-envelope-detector"]}
    gaps_s = []
    for chip in copy, "injectable":
        record = characterised(chip, only=["downlink"], **options)
        assert record.verdict == "fail"
        gaps_s += [m.value for m in record.measurements if m.name == "downlink.gap_min"]
    assert gaps_s[0] == pytest.approx(gaps_s[1], abs=0.1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"header": 0xA55A}, "0xa55a does not fit in 8 bits; give its length as `header_bits`"),
        ({"header": None}, "header: is missing"),
        ({"word_bits": 20}, "ends beyond the 20 bits"),
        ({"word_bits": 250}, "the reader sends up to 256"),
        ({"bit_order": "little"}, "bit_order: should be 'msb' or 'lsb'"),
        ({"bitorder": "lsb"}, "registers: unknown key bitorder; did you mean bit_order"),
        ({"crc": "crc16"}, "crc: write none, or"),
        ({"crc": {"bits": 16}}, "crc.polynomial: is missing"),
        ({"crc": CRC_16 | {"inital": 0}}, "crc: unknown key inital; did you mean initial"),
        ({"crc": {"bits": 16, "polynomial": 0x8408}}, "highest power first"),
        ({"crc": {"bits": 8, "polynomial": 0x1021}}, "0x1021 does not fit in 8 bits"),
        ({"read_mask": 0x80}, "read_mask: means nothing for fields without addresses"),
    ],
)
def test_a_wrong_packet_is_refused_with_its_key(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load(copy_with(tmp_path, **changes))
