"""Emulators behind a pseudo-terminal, which understand only their own rate and framing."""

import os
import select
import threading
from contextlib import contextmanager

import pytest
import serial

from hil.bench import starter
from hil.bench.bench_file import BenchFile
from hil.bench.connect import attach
from hil.bench.transcript import Tap
from hil.errors import BenchError, InputError
from hil.virtual.signal import Signal
from tests.command import hil
from tests.virtual.instruments.wires import RESISTOR_OHM, Wires

termios, pty, tty = map(pytest.importorskip, ("termios", "pty", "tty"))


@contextmanager
def serial_instrument(name, baud_rate, stop_bits=1, ending=b"\n", **options):
    """A pseudo-terminal keeps the rate, stop bits and flow control, but not always the parity."""
    wires, (master, slave), done = Wires(), pty.openpty(), threading.Event()
    device = wires.build(name)
    device.wired(options)
    connection = device.connect()
    tty.setraw(slave)

    def serve():
        while not done.is_set():
            if not select.select([master], [], [], 0.01)[0]:
                continue
            data, settings = os.read(master, 4096), termios.tcgetattr(slave)
            wires.rts_cts = bool(settings[2] & termios.CRTSCTS)
            framed = bool(settings[2] & termios.CSTOPB) == (stop_bits == 2)
            if settings[4] != getattr(termios, f"B{baud_rate}") or not framed:
                data = b"\xf8" * len(data)
            if ending == b"\r":
                data = data.replace(b"\n", b"").replace(b"\r", b"\n")
            elif ending == b"\r\n":
                data = data.replace(b"\r\n", b"\r").replace(b"\n", b"").replace(b"\r", b"\n")
            os.write(master, connection.feed(data).replace(b"\n", ending))

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield wires, os.ttyname(slave)
    finally:
        done.set()
        thread.join()
        os.close(master)
        os.close(slave)


@contextmanager
def connected(folder, role, entry):
    (folder / "bench.yaml").write_text(f"instruments: {{{role}: {entry}}}")
    with attach(BenchFile.read(folder / "bench.yaml"), Tap()) as attached:
        yield attached.instruments[role]


@pytest.mark.parametrize("address", ["{}", "ASRL{}::INSTR"])
@pytest.mark.parametrize("ending", [b"\r", b"\n"])
def test_a_2400_as_it_leaves_the_factory_or_with_line_feeds(tmp_path, address, ending):
    with serial_instrument("keithley-2400", 9600, ending=ending) as (_, port):
        address = address.format(port)
        entry = f"{{driver: keithley-2400, address: '{address}', options: {{timeout_s: 0.4}}}}"
        with connected(tmp_path, "smu", entry) as smu, smu.voltage(1.5, limit_a=0.01):
            assert smu.read().amps == pytest.approx(1.5 / RESISTOR_OHM, rel=1e-3)


@pytest.mark.parametrize("address", ["{}", "ASRL{}::INSTR"])
def test_rate_framing_and_flow_control_reach_the_port(tmp_path, address):
    options = "{baud_rate: 19200, framing: 8N2, flow_control: rts-cts}"
    with serial_instrument("hp-34401a", 19200, 2, rs232=True) as (wires, port):
        wires.signals = {1: Signal(0.75)}
        entry = f"{{driver: hp-34401a, address: '{address.format(port)}', options: {options}}}"
        with connected(tmp_path, "dmm", entry) as dmm:
            assert dmm.dc_volts(1) == pytest.approx(0.75, abs=1e-4)
        assert wires.rts_cts


def test_an_espec_and_a_dp832_as_they_leave_the_factory(tmp_path):
    with (
        serial_instrument("rigol-dp800", 9600, ending=b"\r\n") as (wires, port),
        connected(tmp_path, "supply", f"{{driver: rigol-dp800, address: {port}}}") as supply,
        supply.voltage(1.5, limit_a=0.1),
    ):
        assert wires.forced.level == pytest.approx(1.5)
    with (
        serial_instrument("espec-p300", 9600) as (_, port),
        connected(tmp_path, "oven", f"{{driver: espec-p300, address: {port}}}") as oven,
    ):
        assert oven.air_c() == pytest.approx(23, abs=0.2)


def test_the_wrong_rate_is_an_error_that_names_the_line(tmp_path):
    with serial_instrument("keithley-2400", 19200) as (_, port):
        entry = f"{{driver: keithley-2400, address: {port}, options: {{timeout_s: 0.05}}}}"
        with pytest.raises(BenchError, match="9600 baud, 8N1"), connected(tmp_path, "smu", entry):
            pass


@pytest.mark.parametrize(
    ("instrument", "options"),
    [
        (
            {"name": "keithley-2400", "baud_rate": 19200, "ending": b"\r"},
            {"baud_rate": 19200, "framing": "8N1", "terminator": "CR"},
        ),
        (
            {"name": "hp-34401a", "baud_rate": 9600, "stop_bits": 2, "rs232": True},
            {"baud_rate": 9600, "framing": "7E2"},
        ),
    ],
)
def test_init_writes_down_what_worked(tmp_path, monkeypatch, instrument, options):
    monkeypatch.setattr(starter, "SERIAL_ANSWER_S", 0.15)
    opened = serial.serial_for_url

    def with_eight_bits(name, baud_rate, data_bits, parity, *more, **options):
        """A pseudo-terminal refuses seven."""
        return opened(name, baud_rate, 8, "N", *more, **options)

    if options["framing"] == "7E2":
        monkeypatch.setattr(serial, "serial_for_url", with_eight_bits)
    with serial_instrument(**instrument) as (_, port):
        done = hil("bench", "init", port, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        file = BenchFile.read(tmp_path / "bench.yaml").model_copy(update={"reader": None})
        [entry] = file.instruments.values()
        assert (entry.driver, entry.options) == (instrument["name"], options)
        with attach(file, Tap()) as attached:
            assert attached.simulated


@pytest.mark.parametrize(
    ("address", "options", "message"),
    [
        ("COM3", "framing: 8X1", "framing: give data bits, parity and stop bits"),
        ("COM3", "baud_rate: fast", "baud_rate: should be a valid integer"),
        ("COM3", "flow_control: on", "flow_control: should be 'none'"),
        ("GPIB0::24::INSTR", "baud_rate: 9600", "baud_rate: is for a serial port"),
    ],
)
def test_a_wrong_line(tmp_path, address, options, message):
    entry = f"{{driver: keithley-2400, address: '{address}', options: {{{options}}}}}"
    with pytest.raises(InputError, match=message), connected(tmp_path, "smu", entry):
        pass
