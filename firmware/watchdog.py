"""The RP2040's own watchdog, which resets the board if the main loop stands still."""

import machine

# The longest command, 16 tries of 32 bytes at 1 ms a bit, takes 4.2 s.
TIMEOUT_MS = 5000

CONTROL = 0x4005_8000
ENABLE = 1 << 30
# `machine.reset()` and the boot loader reset through the watchdog too, so the cause of a reset
# is not enough. This register keeps its value through a reset, and holds RUNNING while we feed.
SCRATCH = 0x4005_800C
RUNNING = 0x48494C


class Watchdog:
    def __init__(self) -> None:
        self.fired = (
            machine.reset_cause() == machine.WDT_RESET and machine.mem32[SCRATCH] == RUNNING
        )
        self._timer: machine.WDT | None = None
        self._disable()  # a soft reset leaves it running

    def feed(self) -> None:
        """Starts it if it is stopped."""
        if self._timer is None:
            machine.mem32[SCRATCH] = RUNNING
            self._timer = machine.WDT(timeout=TIMEOUT_MS)
        self._timer.feed()

    def stop(self) -> None:
        if self._timer is not None:
            self._disable()

    def _disable(self) -> None:
        machine.mem32[CONTROL] &= ~ENABLE  # `machine.WDT` has no call for this
        machine.mem32[SCRATCH] = 0
        self._timer = None
