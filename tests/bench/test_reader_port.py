import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from hil.bench.reader import find_port
from hil.errors import InputError
from hil_instruments.errors import LinkError

OTHERS = [("COM1", None, None), ("COM2", 0x0403, 0x6001), ("COM3", 0x2E8A, 0x000A)]


@pytest.fixture
def plug_in(monkeypatch):
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: ports)

    def plug_in(*devices):
        for name, vid, pid in devices:
            ports.append(port := ListPortInfo(name, skip_link_detection=True))
            port.vid, port.pid, port.serial_number = vid, pid, f"e66{name[3:]}"

    return plug_in


def test_the_board_is_found_by_its_usb_id(plug_in):
    plug_in(*OTHERS, ("COM7", 0x2E8A, 0x0005))
    assert find_port() == "COM7"


def test_no_board(plug_in):
    plug_in(*OTHERS)
    with pytest.raises(LinkError, match="no Pico with MicroPython"):
        find_port()


def test_two_boards_are_listed_and_neither_is_chosen(plug_in):
    plug_in(("COM10", 0x2E8A, 0x0005), ("COM7", 0x2E8A, 0x0005))
    with pytest.raises(InputError, match=r"COM7 \(serial e667\), COM10 \(serial e6610\)"):
        find_port()
