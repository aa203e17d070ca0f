"""SPI, I²C and plain pins, from `Reader` through the firmware to a model."""

import math

import pytest

from hil.bench.reader.pinout import Pinout
from hil.errors import BenchError, ChipError, InputError
from hil.telemetry.registers import Field, RegisterMap
from hil.virtual.board import VirtualBoard
from hil.virtual.digital import Digital
from hil.virtual.model import Model
from hil.virtual.register_file import RegisterFile
from tests.virtual.board.bench import OFF, Rig, Terminal

# Relays 8 and 9 and the top two address lines are traded.
PINOUT = Pinout(
    spi={"sck": 26, "mosi": 27, "miso": 28, "cs": 5},
    i2c={"scl": 20, "sda": 21},
    pins={"enable": 14, "ready": "GP15"},
)
FIELDS = {
    "id": Field(0, 16, 0x1234, address=0, access="ro"),
    "gain": Field(0, 3, 1, address=1),
    "trim": Field(6, 6, 32, address=1),
    "start": Field(15, 1, address=1, access="wo"),
    "offset": Field(0, 16, address=0x22),
}
MAP = RegisterMap(fields=FIELDS, register_bits=16, read_mask=0x80)
ADDRESS = 0x48


class Chip(Model):
    SPI_MODES = (0, 3)

    def __init__(self):
        self.registers = RegisterFile(MAP)
        self.heard = []
        self.stretch_s, self.takes = 0.0, math.inf

    def spi(self, sent):
        self.heard.append(sent)
        return self.registers.spi(sent)

    def i2c_write(self, address, data):
        return min(self.registers.write(data), self.takes) if address == ADDRESS else None

    def i2c_read(self, address, count):
        return self.registers.read(count) if address == ADDRESS else None

    def i2c_stretch_s(self):
        return self.stretch_s

    def level(self, pin):
        return pin == "ready" and self.digital.driven.get("enable", False)


def wired(board=VirtualBoard):
    chip = Chip()

    def make(pins, clock):
        pins.digital = chip.digital = Digital(PINOUT, lambda: chip, lambda: None)
        return board(pins, clock)

    rig = Rig(make, pinout=PINOUT)
    rig.chip, rig.wires = chip, rig.board._chip.wires
    return rig


@pytest.mark.parametrize("bus", ["spi", "i2c"])
def test_fields_are_written_by_name_and_their_neighbours_kept(board, bus):
    rig = wired(board)
    with rig.reader.spi(mode=3) if bus == "spi" else rig.reader.i2c(ADDRESS) as device:
        registers = device.registers(MAP)
        assert registers.read("id") == 0x1234
        registers.write(gain=5, offset=0xBEEF, start=1)
        assert [rig.chip.registers[name] for name in FIELDS] == [0x1234, 5, 32, 1, 0xBEEF]
        registers.write(trim=63)
        assert [rig.chip.registers[name] for name in FIELDS] == [0x1234, 5, 63, 0, 0xBEEF]
    assert rig.wires.outputs & PINOUT.spare_mask == 0


def test_the_bytes_on_the_wire_and_the_chip_select_between_them(board):
    rig = wired(board)
    with rig.reader.spi() as spi:
        spi.registers(MAP).write(offset=0x0102)
        assert rig.wires.read(PINOUT.spi.cs) == 1
        assert len(spi.transfer(bytes(32))) == 32
    assert [sent.hex() for sent in rig.chip.heard[:3]] == ["a20000", "220102", "a20000"]
    with pytest.raises(BenchError, match="inside its `with` block"):
        spi.transfer(b"\0")


def test_a_write_that_does_not_read_back_is_an_error():
    rig = wired()
    with rig.reader.spi(mode=1) as spi, pytest.raises(ChipError, match="gain reads back 0 after 5"):
        spi.registers(MAP).write(gain=5)


def test_a_lost_reply_does_not_repeat_a_transfer():
    rig = wired()
    with rig.reader.spi() as spi:
        rig.cable.reply_faults.append(lambda reply: b"")
        assert spi.transfer(b"\x80\0\0") == b"\0\x12\x34"
    assert len(rig.chip.heard) == 1


@pytest.mark.parametrize(
    ("address", "flaw", "error", "message"),
    [
        (0x49, {}, ChipError, "at 0x49 does not acknowledge its address"),
        (ADDRESS, {"takes": 1}, ChipError, "did not acknowledge byte 2 of 010203"),
        (ADDRESS, {"stretch_s": 10.0}, ChipError, "held the clock low for more than 50 ms"),
        (ADDRESS, {"stretch_s": math.inf}, BenchError, "clock line, SCL, is low before"),
    ],
)
def test_an_i2c_fault_is_a_clear_error_and_no_hang(board, address, flaw, error, message):
    rig = wired(board).switch_on()
    vars(rig.chip).update(flaw)
    start_s = rig.clock.now()
    with rig.reader.i2c(address) as device, pytest.raises(error, match=message):
        device.transfer(b"\1\2\3", read=2)
    assert rig.clock.now() - start_s < 0.06
    assert rig.pins.carrier
    rig.chip.stretch_s, rig.chip.takes = 0.04, math.inf
    with rig.reader.i2c(ADDRESS) as device:
        assert device.transfer(b"\0", read=2) == b"\x12\x34"


def test_a_low_data_line_is_not_read_as_zeros(monkeypatch):
    rig = wired()
    monkeypatch.setattr(rig.wires, "read", lambda gpio: int(gpio != PINOUT.i2c.sda))
    with rig.reader.i2c(ADDRESS) as device, pytest.raises(BenchError, match="SDA, is low"):
        device.transfer(read=2)


@pytest.mark.parametrize(("asked_hz", "most_hz"), [(400e3, 250e3), (100e3, 100e3), (1e7, 500e3)])
def test_a_clock_is_never_faster_than_asked(asked_hz, most_hz):
    rig = wired()
    with rig.reader.spi(asked_hz) as spi:
        start_s = rig.clock.now()
        spi.transfer(bytes(10))
    assert 80 / (rig.clock.now() - start_s) == pytest.approx(most_hz)


def test_plain_pins(board):
    rig = wired(board)
    with rig.reader.drive("enable", True) as enable:
        assert rig.reader.level("ready")
        assert rig.reader.level("enable")
        enable(False)
        assert (rig.reader.level("ready"), rig.chip.digital.driven) == (False, {"enable": False})
    assert rig.chip.digital.driven == {}
    assert rig.pins.events == []  # though they are the GPIOs of two relays


@pytest.mark.parametrize("how", ["silence", "safe"])
def test_the_safe_state_lets_go_of_every_pin(board, how):
    rig = wired(board)
    blocks = [rig.reader.spi(), rig.reader.drive("enable", True)]
    for block in blocks:
        block.__enter__()
    assert rig.wires.outputs & PINOUT.spare_mask
    rig.clock.sleep(31) if how == "silence" else rig.reader.make_safe()
    assert rig.wires.outputs & PINOUT.spare_mask == 0
    rig.reader.close()


def test_traded_lines_are_refused_and_the_others_work(board):
    rig = wired(board)
    with pytest.raises(BenchError, match=r"relay 9 is GPIO 15, .* reader\.pins\.ready"):
        rig.reader.relays(1 << 9)
    with pytest.raises(BenchError, match=r"address line 4 is GPIO 20, .* reader\.i2c\.scl"):
        rig.reader.socket(16)
    rig.reader.relays(255)
    rig.reader.socket(15)
    assert rig.pins.state == (False, 255, 15)
    assert rig.wires.outputs & PINOUT.spare_mask == 0


def test_no_line_that_a_chip_may_drive_is_an_output_before_setup(board):
    rig = wired(board)
    rig.board.power_cycle()
    assert rig.board._chip.wires.outputs == 1 << 0 | 1 << 1 | 1 << 22


@pytest.mark.parametrize(
    "command",
    [
        "pin 0 1",
        "pin 7 1",
        "relays 1",
        "socket 1",
        "spi-on 5 5 6 16 1000 0",
        "i2c-on 5 22 1000",
        "setup gate 1000 1",
    ],
)
def test_the_firmware_itself_keeps_the_two_uses_apart(board, command):
    terminal = Terminal(board)
    terminal.ask(f"setup gate 1000 {1 << 5 | 1 << 6 | 1 << 16}")
    assert terminal.ask(command) == "error pin"
    assert terminal.pins.state == OFF


def test_a_pin_of_a_bus_is_no_plain_pin(board):
    terminal = Terminal(board)
    terminal.ask(f"setup gate 1000 {3 << 26}")
    assert [terminal.ask(it) for it in ("i2c-on 26 27 1000", "pin 26 1")] == ["ok", "error pin"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda spi: spi.transfer(bytes(33)), "1 to 32 bytes"),
        (lambda spi: spi.registers(MAP).write(gain=8), "takes 0 to 7"),
        (lambda spi: spi.registers(MAP).write(gain="1"), "takes 0 to 7"),
        (lambda spi: spi.registers(MAP).write(gain=1, id=0), "id is read-only"),
        (lambda spi: spi.registers(MAP).read("start"), "write-only"),
        (lambda spi: spi.registers(RegisterMap(fields=FIELDS, register_bits=16)), "overwrite"),
        (lambda spi: spi.registers(RegisterMap(1, {"a": Field(0, 1)})), "no addresses"),
    ],
)
def test_a_wrong_request_sends_nothing(call, message):
    rig = wired()
    with rig.reader.spi() as spi, pytest.raises(InputError, match=message):
        call(spi)
    assert rig.chip.heard == []


def test_a_pin_that_the_bench_file_does_not_give():
    with pytest.raises(BenchError, match=r"no pin reset \(reader.pins.reset\)"):
        wired().reader.level("reset")
