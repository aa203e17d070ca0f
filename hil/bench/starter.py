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
from hil_instruments.errors import InstrumentError, LinkError, NotInstalled
from hil_instruments.line import Line, is_serial
from hil_instruments.link import TIMEOUT_S
from hil_instruments.registry import find_role

# Factory settings first. The 34401A is the one with seven bits.
USUAL_LINES = (
    Line(),
    Line(framing="7E2"),
    *(Line(baud_rate=rate) for rate in (19200, 115200, 57600, 38400, 4800)),
)
SERIAL_ANSWER_S = 0.5

HEADING = """\
# A bench for pytest-hil. Prove it with `hil bench check`.
format: 1
# name: bench-1
# mode: hardware      # never fall back to the model

# One entry for each role. Any may also have `options: {...}` for its driver, and
# `calibration_due: 2030-01-31`, after which characterisation warns and production refuses.
instruments:"""
REST = """
# These ± bounds go into every uncertainty. Each driver brings its data sheet's, with those of each
# range; state here only what your certificates or your probes make different.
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


@dataclass(frozen=True)
class Found:
    driver: str
    address: str
    who: str = ""
    options: dict[str, object] = field(default_factory=dict)  # that it took to get an answer


@dataclass
class Survey:
    found: dict[str, Found] = field(default_factory=dict)  # by role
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
            role, found = _identified(address, visa_library)
        except InstrumentError as error:
            result.failures.append(str(error))
            continue
        if role == "generator" and role in result.found:
            role = "carrier"
        if role in result.found:
            result.failures.append(f"{address}: the bench already has a {role}; keep one")
        else:
            result.found[role] = found
    return result


def _identified(address: str, visa_library: str) -> tuple[str, Found]:
    """A serial server has its line set in it, so only a local port is tried at several rates."""
    local = is_serial(address) and not address.lower().startswith("socket://")
    failures: list[str] = []
    for line in USUAL_LINES if local else (None,):
        try:
            name, role, who, options = drivers.introduce(
                transport_to(address, visa_library, line),
                WallClock(),
                label=address,
                timeout_s=SERIAL_ANSWER_S if local else TIMEOUT_S,
                serial=local,
            )
        except (NotInstalled, drivers.Unrecognised):
            raise
        except InstrumentError as error:
            # A port that opened once may still refuse another framing.
            if not local or (not failures and "cannot connect" in str(error)):
                raise
            failures.append(str(line))
            continue
        if line:
            options = {"baud_rate": line.baud_rate, "framing": line.framing, **options}
        elif options == {"terminator": "LF"} and not is_serial(address):
            options = {}
        return role, Found(name, address, f"{who.maker} {who.model}, serial {who.serial}", options)
    raise LinkError(
        f"{address}: nothing known answers at {'; '.join(failures)}. Check on its panel that "
        "RS-232 is chosen, and whether it needs a null-modem cable"
    )


def bench_text(surveyed: Survey, reader_port: str, visa_library: str) -> str:
    lines = [HEADING]
    for role in instrument_roles():
        if found := surveyed.found.get(role):
            lines += [f"  # {_one_line(found.who)}", f"  {_entry(role, found)}"]
        else:
            lines.append(f"  # {_entry(role, Found(*_example(role)))}")
    lines.append("  # An oven, supply or dmm that you work by hand is `{driver: manual}`.")
    lines += [f"  # Left out: {_one_line(failure)}" for failure in surveyed.failures]
    lines += [
        "",
        f"reader: {{port: {json.dumps(reader_port)}}}  # auto finds the Pico by its USB id",
        f"visa_library: {json.dumps(visa_library)}  # @py is PyVISA-py, @ivi a vendor's VISA",
    ]
    rated = {
        role: drivers.check_options(role, found.driver, {}).rated_accuracy()
        for role, found in surveyed.found.items()
        if found.driver in drivers.DRIVERS
    }
    accuracy = []
    for role, bounds in Accuracy().over(rated).model_dump().items():
        plain = (f"{key}: {bound:.3g}" for key, bound in bounds.items() if "_range" not in key)
        accuracy.append(f"#   {role}: {{{', '.join(plain)}}}")
    return "\n".join([*lines, REST.format(accuracy="\n".join(accuracy))])


def _example(role: str) -> tuple[str, str]:
    with suppress(ValueError):  # a broken package is reported only to those who name its role
        if (declared := find_role(role)) and declared.example:
            return declared.example
        for driver in drivers.driver_names(role):
            return driver, f"TCPIP0::{role}.lab::5025::SOCKET"
    return "package.module:Class", "ADDRESS"


def _entry(role: str, found: Found) -> str:
    pairs = ", ".join(f"{key}: {json.dumps(value)}" for key, value in found.options.items())
    options = f", options: {{{pairs}}}" if pairs else ""
    return f"{role}: {{driver: {found.driver}, address: {json.dumps(found.address)}{options}}}"


def _one_line(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)
