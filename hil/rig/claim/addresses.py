"""One name for an instrument, however a bench file spells its address."""

import os
import re
import socket
from contextlib import suppress

from hil.bench.bench_file import BenchFile
from hil.bench.reader.port import find_port
from hil.errors import InputError
from hil_instruments.errors import LinkError

# These all lead to the host itself: SCPI by telnet and by socket, Rigol's socket, VXI-11 and
# HiSLIP. Any other port or device may be one of several behind a gateway or a serial server.
DIRECT_PORTS = re.compile(r"|5024|5025|5555|inst0|hislip0(,\d+)?")
HOST = r"(\[[^\]]+\]|[^:]+)"


def addresses_of(file: BenchFile) -> list[str]:
    addresses = [entry.address for entry in file.instruments.values() if entry.address]
    if file.reader:
        with suppress(LinkError, InputError):  # connecting will report it
            addresses.append(find_port() if file.reader.port == "auto" else file.reader.port)
    return addresses


def canonical(address: str) -> str:
    address = address.strip()
    text = address.lower()
    if found := re.fullmatch(rf"tcpip\d*::{HOST}(?:::(.+?))??(?:::(?:instr|socket))?", text):
        return _networked(found[1], found[2] or "")
    if found := re.match(rf"(?:socket|rfc2217)://{HOST}:(\d+)", text):
        return _networked(found[1], found[2])
    if found := re.match(r"usb\d*::(0x[\da-f]+|\d+)::(0x[\da-f]+|\d+)::([^:]+)", text):
        vendor, product = (int(id_, 16 if "x" in id_ else 10) for id_ in found.group(1, 2))
        return f"usb {vendor:04x}:{product:04x} {found[3]}"
    if found := re.fullmatch(r"gpib(\d*)::(.+?)(?:::instr)?", text):
        return f"gpib {found[1] or 0} {found[2]}"
    if found := re.fullmatch(r"(?:asrl|(?:asrl|\\\\\.\\)?com)(\d+)(?:::instr)?", text):
        return f"com{found[1]}"
    if found := re.fullmatch(r"(?:asrl)?(/.+?)(?:::instr)?", address, re.IGNORECASE):
        return os.path.realpath(found[1])  # /dev/serial/by-id holds links
    return text


def _networked(host: str, port: str) -> str:
    host = host.strip("[]")
    with suppress(OSError, ValueError):
        host = socket.gethostbyname(host)
    return host if DIRECT_PORTS.fullmatch(port) else f"{host} {port}"
