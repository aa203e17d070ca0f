"""The bench file of a virtual bench, made from that of a real one."""

from dataclasses import dataclass
from importlib import resources
from pathlib import Path

from hil.bench.accuracy import Accuracy
from hil.bench.bench_file import BenchFile, InstrumentEntry
from hil.virtual.instruments import EMULATORS
from hil_instruments.drivers import LINE_OPTIONS, MANUAL

DEFAULT = Path(str(resources.files("hil.fixtures"))) / "benches" / "virtual.yaml"
# These describe the real connection, or the real probe and cables, which the model does not have.
NOT_REHEARSED = (*LINE_OPTIONS, "terminator", "rs232", "rs485_address", "power_event", "r0_ohm")


@dataclass(frozen=True)
class Lookalike:
    file: BenchFile
    differences: tuple[str, ...] = ()  # from the real bench, as sentences for the user


def lookalike(real: BenchFile | None, *, exactly: bool = False) -> Lookalike:
    """Unless `exactly`, it keeps the default fixture, and fills the roles that `real` has not."""
    default = BenchFile.read(DEFAULT)
    if real is None:
        return Lookalike(default)
    usual = default.instruments | {
        "carrier": default.instruments["generator"],
        "supply": InstrumentEntry(driver="keysight-e36300", address="virtual"),
    }
    instruments, differences = {} if exactly else dict(default.instruments), []
    added = [role for role in instruments if role not in real.instruments]
    if added := added + ["reader"] * (not exactly and not real.reader):
        differences.append(f"It adds the {', '.join(added)}, which {real.path} lacks.")
    for role, entry in real.instruments.items():
        if entry.driver in (*EMULATORS, MANUAL):
            options = {k: v for k, v in entry.options.items() if exactly and k not in NOT_REHEARSED}
            instruments[role] = InstrumentEntry(
                driver=entry.driver, address="virtual", options=options
            )
        elif role not in usual:
            differences.append(f"It leaves out the {role}, which has no emulator.")
        else:
            instruments[role] = usual[role]
            if role != "sdr":
                driver = usual[role].driver
                differences.append(f"A {driver} stands in for {entry.driver} as the {role}.")

    accuracy = real.accuracy.model_dump(exclude_unset=True)
    for role in instruments.keys() & real.instruments.keys() & Accuracy.model_fields.keys():
        if instruments[role].driver != real.instruments[role].driver:
            accuracy[role] = getattr(real.rated_accuracy(), role).model_dump()
    changes = {
        "instruments": instruments,
        "accuracy": Accuracy.model_validate(accuracy),
        "vna_power": real.vna_power,
        "telemetry": real.telemetry,
        "fixture": default.fixture.model_copy(
            update={"matching_accuracy": real.fixture.matching_accuracy}
        ),
    }
    if real.golden and (exactly or (real.golden.socket or 1) <= default.fixture.sockets):
        changes["golden"] = real.golden
    if exactly:
        fixture = real.fixture.model_copy(update={"matching": None})
        changes |= {"fixture": fixture, "reader": real.reader}
    return Lookalike(default.model_copy(update=changes), tuple(differences))
