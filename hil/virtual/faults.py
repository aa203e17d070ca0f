"""Injects one fault into the virtual bench, at a chosen moment."""

from typing import TYPE_CHECKING

from hil.bench.schema import suggestion
from hil.errors import InputError
from hil.virtual.server import Fault
from hil.virtual.terminals import Device

if TYPE_CHECKING:
    from hil.virtual.bench import VirtualBench

LINK_FAULTS = tuple(fault.value for fault in Fault)
FAULTS = (*LINK_FAULTS, "stall-oven", "reset-reader", "brown-out")


class FaultInjector:
    """Injects a fault at the `at`-th reply, counted from 1 over all instruments and the reader.

    A link fault affects the device that gives that reply.
    """

    def __init__(self, bench: "VirtualBench", name: str, at: int) -> None:
        if name not in FAULTS:
            raise InputError(f"no fault {name}; {suggestion(name, FAULTS)}")
        self._bench, self._name, self._at = bench, name, at
        self.replies = 0

    def __call__(self, device: Device, reply: bytes) -> Fault | None:
        bench = self._bench
        if device not in bench.devices.values():
            return None  # the clock and the handler are not hardware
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
            case _:
                return Fault(self._name)
        return None
