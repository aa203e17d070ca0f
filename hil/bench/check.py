"""What can be proved of a bench before a die goes into it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, cast

from hil.bench.bench import Bench, can_loop_back
from hil.bench.loopback import CARRIER_HZ, open_fault, proves_route, wiring_faults
from hil.bench.reader.versions import known_fault, shipped_version
from hil.errors import BenchError
from hil_instruments.errors import InstrumentError
from hil_instruments.roles import Vna

AIR_TO_BLOCK_C = 15.0  # an oven that has just run may differ this much; °F for °C differs more
Result = Literal["ok", "warning", "fault"]


@dataclass(frozen=True)
class Finding:
    subject: str
    result: Result
    text: str


def findings(bench: Bench) -> Iterator[Finding]:
    """Checks a bench whose instruments all answer, and are switched off."""
    for role in [*bench.file.instruments, *["reader"] * bench.has("reader")]:
        instrument = bench.unguarded(role)
        who = instrument.identity
        said = f"{who.maker} {who.model}, serial {who.serial}, {who.firmware}"
        if role == "reader" and bench.reader.micropython:
            said += f", MicroPython {bench.reader.micropython}"
        yield Finding(role, "ok", "worked by hand" if bench.by_hand(role) else said)
        if errors := getattr(instrument, "earlier_errors", ()):
            yield Finding(role, "warning", f"its error queue held {'; '.join(errors)}; now cleared")
    shipped = shipped_version()
    if bench.has("reader") and bench.reader.identity.firmware != shipped:
        remedy = f"this release has firmware {shipped}; run `hil firmware install`"
        yield Finding("reader", "warning", remedy)
    if bench.has("reader") and (fault := known_fault(bench.reader.micropython)):
        yield Finding("reader", "warning", fault)
    for role, check in ("vna", _correction), ("dmm", _reference), ("oven", _oven):
        if bench.has(role) and not bench.by_hand(role):
            yield _tried(role, check, bench)
    if not can_loop_back(bench):
        yield Finding("wiring", "warning", "not checked: it needs relays and a `loop_back`")
        return
    for name in bench.routes:
        yield _route(bench, name)


def _tried(subject: str, check: Callable[[Bench], str], bench: Bench) -> Finding:
    try:
        return Finding(subject, "ok", check(bench))
    except (BenchError, InstrumentError) as error:
        return Finding(subject, "fault", str(error))


def _route(bench: Bench, name: str) -> Finding:
    def check(bench: Bench) -> str:
        if faults := wiring_faults(bench, name):
            raise BenchError("\n".join(faults))
        if fault := open_fault(bench, bench.routes[name]):
            raise BenchError(fault)
        return "passes its loop-back"

    found = _tried(f"route {name}", check, bench)
    if found.result == "ok" and not proves_route(bench, name):
        return Finding(found.subject, "warning", "not proved: this bench cannot loop it back")
    return found


def _correction(bench: Bench) -> str:
    # Open relays keep the tone from the die. Without them it must be within the ratings.
    vna = cast(Vna, bench.unguarded("vna")) if bench.switched else bench.vna
    with vna.tone(CARRIER_HZ):
        vna.reflection()
    return "correction is on"


def _reference(bench: Bench) -> str:
    if not bench.has("oven"):
        return "no oven, so the RTD is not read"
    return f"the RTD reads {bench.dmm.rtd_c():.2f} °C"


def _oven(bench: Bench) -> str:
    air_c = bench.oven.air_c()
    read = bench.has("dmm") and not bench.by_hand("dmm")
    if read and abs(air_c - (rtd_c := bench.dmm.rtd_c())) > AIR_TO_BLOCK_C:
        raise BenchError(
            f"its air reads {air_c:.1f} °C, but the RTD {rtd_c:.1f} °C; check `units` in its "
            "options, and that the RTD is inside"
        )
    return f"its air reads {air_c:.1f} °C"
