"""Copies the reader's firmware to a Pico."""

import json
import subprocess
import sys
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

from hil.bench.reader.board import Reader
from hil.bench.reader.port import find_port
from hil.bench.reader.versions import known_fault, shipped_version
from hil.errors import InputError
from hil_instruments.clock import WallClock
from hil_instruments.errors import LinkError
from hil_instruments.roles import Identity
from hil_instruments.serial_port import SerialTransport

TIMEOUT_S = 120
# The file copied first marks a board as ours. The firmware cannot start without the one copied
# last, so an install that is cut short never leaves a mixture of two versions running.
FIRST, LAST = "downlink.py", "version.py"
SURVEY = """\
import json, os
try:
    from rp2 import DMA
except ImportError:
    DMA = None
print(json.dumps([os.uname().machine, DMA is not None, os.listdir()]))
"""


def install_firmware(port: str | None = None, notify: Callable[[str], None] = print) -> Identity:
    """Copies the firmware to a Pico that runs MicroPython, starts it and checks its version.

    Without a port, the board is found by its USB id.
    """
    port = port or find_port()
    label = f"reader ({port})"
    sources = _sources()
    present = _survey(port, label, {source.name for source in sources})
    steps = ["rm", f":{LAST}", "+"] if LAST in present else []
    for source in sources:
        steps += ["cp", str(source), f":{source.name}", "+"]
    notify(f"Copying {len(sources)} files to {port}")
    _mpremote(port, label, *steps)

    reader = Reader(SerialTransport(port), WallClock(), label=label, notify=notify)
    reader.close()
    running, expected = reader.identity.firmware, shipped_version()
    if running != expected:
        raise LinkError(
            f"{label}: runs firmware {running} after {expected} was copied; unplug the board, "
            "plug it in and install again"
        )
    if fault := known_fault(reader.micropython):
        notify(f"Warning: {fault}")
    return reader.identity


def _sources() -> list[Path]:
    sources = Path(str(files("hil.firmware"))).glob("[!_]*.py")
    return sorted(sources, key=lambda path: (path.name != FIRST, path.name == LAST, path.name))


def _survey(port: str, label: str, ours: set[str]) -> set[str]:
    """The names of the files on the board, if it is one that we may write to."""
    machine, has_dma, names = json.loads(_mpremote(port, label, "exec", SURVEY))
    if "RP2040" not in machine:  # a Pico 2 has the same USB id, and a different DMA counter
        raise InputError(f"{label}: this board is a {machine}; use a Pico with an RP2040")
    if not has_dma:
        raise InputError(f"{label}: its MicroPython has no rp2.DMA; copy a current one to it")
    if FIRST not in names and (clashes := sorted(ours.intersection(names))):
        raise InputError(
            f"{label}: holds another program, whose {', '.join(clashes)} would be overwritten; "
            "save each with `mpremote cp :NAME .` and delete it with `mpremote rm :NAME`"
        )
    return set(names)


def _mpremote(port: str, label: str, *arguments: str) -> str:
    command = [sys.executable, "-P", "-m", "mpremote", "connect", f"port:{port}", *arguments]
    try:
        done = subprocess.run(
            command, capture_output=True, encoding="utf-8", errors="replace", timeout=TIMEOUT_S
        )
    except subprocess.TimeoutExpired:
        reason = f"not finished after {TIMEOUT_S} s"
    else:
        if done.returncode == 0:
            return done.stdout
        reason = (done.stderr.strip() or done.stdout).strip().rpartition("\n")[2]
    raise LinkError(
        f"{label}: mpremote failed ({reason.removeprefix('mpremote: ')}); check the port and the "
        "USB cable, and that the board runs MicroPython, then install again"
    )
