"""Finds the reader among the computer's serial ports."""

from hil.errors import InputError
from hil_instruments.errors import LinkError

USB_ID = (0x2E8A, 0x0005)  # any RP2 board that runs MicroPython


def find_port() -> str:
    from serial.tools.list_ports import comports

    boards = sorted(port for port in comports() if (port.vid, port.pid) == USB_ID)
    if not boards:
        raise LinkError(
            "reader: no Pico with MicroPython (USB id 2E8A:0005) is plugged in; check the cable, "
            "and copy MicroPython to a board that shows up as the drive RPI-RP2"
        )
    if len(boards) > 1:
        names = ", ".join(f"{port.device} (serial {port.serial_number})" for port in boards)
        raise InputError(
            f"reader: several MicroPython boards are plugged in: {names}; name the reader's port"
        )
    return str(boards[0].device)
