"""The wires from the reader's spare GPIOs to a die."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from hil.bench.bench_file import BenchFile
from hil.bench.chip_file import ChipFile
from hil.bench.reader.pinout import FREE, PIN, RELAYS, SOCKET_LINES, Pinout, is_wire
from hil.errors import InputError
from hil.virtual.model import Model


@dataclass
class Digital:
    pinout: Pinout
    die: Callable[[], Model]
    changed: Callable[[], None]  # after a plain pin moved, or a transfer that may change the load
    driven: dict[str, bool] = field(default_factory=dict)


def wired_for(chip: ChipFile, file: BenchFile, others: Iterable[str] = ()) -> BenchFile:
    """The bench, with GPIOs for the buses and pins that the chip's groups need, and for these."""
    needs = {need for group in chip.groups.values() for need in group.needs if is_wire(need)}
    if not (file.reader and (needs := needs.union(others))):
        return file
    used = {relay for route in chip.routes.values() for relay in route.relays}
    used |= {chip.loop_back.relay} if chip.loop_back else set()
    spare = [gpio for relay, gpio in enumerate(RELAYS) if relay not in used]
    spare += [*SOCKET_LINES[(file.fixture.sockets - 1).bit_length() :], *reversed(FREE)]
    signals = {
        "spi": ("sck", "mosi", "miso", "cs") * ("spi" in needs),
        "i2c": ("scl", "sda") * ("i2c" in needs),
        "pins": sorted(need.removeprefix(PIN) for need in needs if need.startswith(PIN)),
    }
    if (count := sum(map(len, signals.values()))) > len(spare):
        raise InputError(
            f"{chip.chip} needs {count} of the reader's pins, and its routes and "
            f"{file.fixture.sockets} sockets leave {len(spare)}; write a bench file with fewer "
            "sockets, and use --mode rehearse"
        )
    given = {key: {name: spare.pop() for name in names} for key, names in signals.items() if names}
    reader = type(file.reader).model_validate(file.reader.model_dump() | given)
    return file.model_copy(update={"reader": reader})
