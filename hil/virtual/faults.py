"""Injects one fault into the virtual bench, at a chosen moment."""

from dataclasses import fields
from typing import TYPE_CHECKING

from hil.bench.schema import suggestion
from hil.errors import InputError
from hil.virtual.instruments.person import Person
from hil.virtual.mistakes import Wiring
from hil.virtual.server import Fault
from hil.virtual.terminals import Device

if TYPE_CHECKING:
    from hil.virtual.bench import VirtualBench

LINK_FAULTS = tuple(fault.value for fault in Fault)
FAULTS = (*LINK_FAULTS, "stall-oven", "reset-reader", "brown-out")
# These last. Each turns on the switch of that name in `Wiring`, so it takes channel or pin 1.
LEAD_FAULTS = tuple(
    field.name.replace("_", "-")
    for field in fields(Wiring)
    if field.name.startswith(("open", "shorted")) and field.name != "open_socket"
)


class FaultInjector:
    """Injects a fault at the `at`-th reply, counted from 1 over all instruments and the reader.

    A link fault affects the device that gives that reply.
    """

    def __init__(self, bench: "VirtualBench", name: str, at: int) -> None:
        if name not in (known := (*FAULTS, *LEAD_FAULTS)):
            raise InputError(f"no fault {name}; {suggestion(name, known)}")
        self._bench, self._name, self._at = bench, name, at
        self.replies = 0

    def __call__(self, device: Device, reply: bytes) -> Fault | None:
        bench = self._bench
        if device not in bench.devices.values() or isinstance(device, Person):
            return None  # the clock, the handler and the operator are not hardware
        self.replies += 1
        if self.replies != self._at:
            return None
        match self._name:
            case "stall-oven":
                bench.chamber.stall()
            case "reset-reader":
                bench.devices["reader"].power_cycle()
            case "brown-out":
                bench.fixture.brown_out()
            case name if name in LEAD_FAULTS:
                bench.fixture.rewire(**{name.replace("-", "_"): 1})
            case _:
                return Fault(self._name)
        return None
