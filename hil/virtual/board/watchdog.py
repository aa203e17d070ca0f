"""The RP2040's watchdog and its registers, which keep their values through the reset it makes."""

import math
from collections.abc import Callable

CONTROL, SCRATCH = 0x4005_8000, 0x4005_800C
ENABLE = 1 << 30
LONGEST_MS = 8388
PWRON_RESET, WDT_RESET = 1, 3


class Watchdog:
    def __init__(self, now: Callable[[], float]) -> None:
        self.cause = PWRON_RESET
        self._now = now
        self._registers = {CONTROL: 0, SCRATCH: 0}
        self._timeout_s = self._fed_s = 0.0

    @property
    def due_s(self) -> float:
        """When it will reset the board."""
        return self._fed_s + self._timeout_s if self._registers[CONTROL] & ENABLE else math.inf

    def start(self, timeout: int) -> "Watchdog":
        if timeout > LONGEST_MS:
            raise ValueError(f"timeout exceeds {LONGEST_MS}")
        self._timeout_s = timeout / 1000
        self._registers[CONTROL] |= ENABLE
        self.feed()
        return self

    def feed(self) -> None:
        self._fed_s = self._now()

    def fire(self) -> None:
        self._registers[CONTROL], self.cause = 0, WDT_RESET

    def __getitem__(self, address: int) -> int:
        return self._registers[address]

    def __setitem__(self, address: int, value: int) -> None:
        if address not in self._registers:
            raise ValueError(f"{address:#x} is none of the watchdog's registers")
        self._registers[address] = value
