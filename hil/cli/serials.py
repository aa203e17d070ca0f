"""The serial numbers that --serials names."""

import sys

from hil.cli.output import warn
from hil.files.serial_file import read_serial_file
from hil.files.serial_list import parse_serials, scan_serials
from hil.files.text import decode


def read_serials(source: str) -> list[str]:
    """From a file; or, for `-`, from a barcode scanner or a pipe."""
    if source != "-":
        found = read_serial_file(source)
    elif sys.stdin.isatty():
        print("Scan the dies in socket order, then press Enter on an empty line.", file=sys.stderr)
        found = scan_serials(sys.stdin, warn)
    else:
        found = parse_serials(decode(sys.stdin.buffer.read(), "standard input"), "standard input")
    for notice in found.notices:
        warn(notice)
    return list(found.serials)
