"""What is known of the versions of the firmware, and of the MicroPython under it."""

import re
from importlib import import_module

FIRST_FIRMWARE = "1.0.0"  # of release 0.1.0: no hardware watchdog, no buses, whole bytes only


def shipped_version() -> str:
    """The version of the firmware that comes with this release."""
    return str(import_module("hil.firmware.version").VERSION)


def known_fault(micropython: str | None) -> str | None:
    """A warning, if this version of MicroPython has a fault that the reader can meet."""
    if not (micropython and re.match(r"1\.2[456]\b", micropython)):
        return None
    return (
        f"on MicroPython {micropython} a write to USB blocks while the computer sleeps, and the "
        "watchdog then resets the board; it works, but 1.27 and later do not have this fault"
    )
