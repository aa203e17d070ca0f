"""A first bench file, from whatever answers at the addresses that a user names."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from hil.bench.accuracy import Accuracy
from hil.bench.bench_file import instrument_roles
from hil.bench.connect import transport_to
from hil.errors import BenchError
from hil_instruments import drivers
from hil_instruments.clock import WallClock
from hil_instruments.errors import InstrumentError
from hil_instruments.registry import find_role

HEADING = """\
# A bench for pytest-hil. Prove it with `hil bench check`.
format: 1
# name: bench-1
# mode: hardware      # never fall back to the model

# One entry for each role. Any may also have `options: {...}` for its driver, and
# `calibration_due: 2030-01-31`, after which characterisation warns and production refuses.
instruments:"""
REST = """
# Your instruments' own ± bounds go into every uncertainty. These are the defaults.
# accuracy:
{accuracy}

# What a power meter reads at the fixture, less the VNA's setting. Efficiency needs it.
# vna_power: {{correction_db: -0.32 dB, accuracy_db: 0.04 dB}}

# telemetry: {{source: wired, rate_hz: 2.5 MHz}}  # source: sdr takes every sample by backscatter

fixture:
  sockets: 1
  relays: true  # if false, you are asked to connect each route by hand
  loop_back: true  # a relay turns the instruments on each other, to prove the wiring
  # matching: matching.s2p  # the network between the VNA and the chip
"""


@dataclass
class Survey:
    found: dict[str, tuple[str, str, str]] = field(default_factory=dict)  # driver, address, who
    failures: list[str] = field(default_factory=list)


def search(visa_library: str) -> list[str]:
    """Broadcasts on the network."""
    import pyvisa

    try:
        resources = pyvisa.ResourceManager(visa_library).list_resources("?*")
    except (pyvisa.Error, OSError, ValueError) as error:
        raise BenchError(f"the search failed ({error}); name the addresses instead") from None
    # Anything may be on a serial port, and may take a query for a command.
    return [address for address in resources if not address.startswith("ASRL")]


def survey(addresses: Sequence[str], visa_library: str) -> Survey:
    """A second generator becomes the carrier's source."""
    result = Survey()
    for address in dict.fromkeys(addresses):
        try:
            transport = transport_to(address, visa_library)
            driver, role, who = drivers.identify(transport, WallClock(), label=address)
        except InstrumentError as error:
            result.failures.append(str(error))
            continue
        if role == "generator" and role in result.found:
            role = "carrier"
        if role in result.found:
            result.failures.append(f"{address}: the bench already has a {role}; keep one")
        else:
            result.found[role] = driver, address, f"{who.maker} {who.model}, serial {who.serial}"
    return result


def bench_text(surveyed: Survey, reader_port: str, visa_library: str) -> str:
    lines = [HEADING]
    for role in instrument_roles():
        if role in surveyed.found:
            driver, address, who = surveyed.found[role]
            lines += [f"  # {_one_line(who)}", f"  {_entry(role, driver, address)}"]
        else:
            lines.append(f"  # {_entry(role, *_example(role))}")
    lines += [f"  # Left out: {_one_line(failure)}" for failure in surveyed.failures]
    lines += [
        "",
        f"reader: {{port: {json.dumps(reader_port)}}}  # auto finds the Pico by its USB id",
        f"visa_library: {json.dumps(visa_library)}  # @py is PyVISA-py, @ivi a vendor's VISA",
    ]
    accuracy = (
        f"#   {role}: {{{', '.join(f'{key}: {bound:g}' for key, bound in bounds.items())}}}"
        for role, bounds in Accuracy().model_dump().items()
    )
    return "\n".join([*lines, REST.format(accuracy="\n".join(accuracy))])


def _example(role: str) -> tuple[str, str]:
    with suppress(ValueError):  # a broken package is reported only to those who name its role
        if (declared := find_role(role)) and declared.example:
            return declared.example
        for driver in drivers.driver_names(role):
            return driver, f"TCPIP0::{role}.lab::5025::SOCKET"
    return "package.module:Class", "ADDRESS"


def _entry(role: str, driver: str, address: str) -> str:
    return f"{role}: {{driver: {driver}, address: {json.dumps(address)}}}"


def _one_line(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)
