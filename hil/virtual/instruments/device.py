"""The base of every emulator: its terminals, its timing, and the framing of its messages."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np

from hil.virtual.clock import VirtualClock
from hil.virtual.terminals import Connection, Terminals

T = TypeVar("T")

MESSAGE_BYTES = 1 << 23  # room for a million points as a block, or 65,536 as text
REPLY_BYTES = 1 << 26  # the most that the queries in one write can return
SHORT_REPLY_BYTES = 256  # their transfer is part of a message's time


class Emulator(ABC):
    """A `Device`. Its times are estimates for the class of instrument, not measurements."""

    MESSAGE_S: ClassVar[float] = 2e-3
    BYTES_PER_S: ClassVar[float] = 1e6
    TERMINATOR: ClassVar[bytes] = b"\n"

    def __init__(self, terminals: Terminals, clock: VirtualClock, rng: np.random.Generator) -> None:
        self.terminals = terminals
        self.clock = clock
        self.rng = rng
        self.install()
        self.power_cycle()

    def install(self) -> None:  # noqa: B027
        """Create the state that survives a power cycle."""

    @abstractmethod
    def power_cycle(self) -> None: ...

    @abstractmethod
    def respond(self, message: bytes) -> bytes:
        """The reply with its terminator, or nothing."""

    def leave_used(self) -> None:
        """Puts it in a state that a last user might have left: any of its settings changed."""
        for message in self.last_use():
            self.connect().feed(message.encode() + self.TERMINATOR)

    def last_use(self) -> list[str]:
        return []

    def wired(self, options: Mapping[str, Any]) -> None:  # noqa: B027
        """Makes it the instrument that a driver with these options is for."""

    def pick(self, *choices: T) -> T:
        return choices[self.rng.integers(len(choices))]

    def overrun(self) -> None:  # noqa: B027
        """A message was too long, and is lost."""

    def message_end(self, data: bytearray) -> int:
        """Where the first message's terminator stands; -1 if it is still to come."""
        return data.find(self.TERMINATOR)

    def connect(self) -> Connection:
        return _Stream(self)


class _Stream:
    def __init__(self, device: Emulator) -> None:
        self._device = device
        self._data = bytearray()
        self._discarding = False

    def feed(self, data: bytes) -> bytes:
        device, replies = self._device, bytearray()
        if self._discarding:
            _, terminator, data = data.partition(device.TERMINATOR[-1:])
            self._discarding = not terminator
        self._data += data
        while device.TERMINATOR[-1:] in data and (end := device.message_end(self._data)) >= 0:
            message = bytes(self._data[:end])
            del self._data[: end + len(device.TERMINATOR)]
            if end > MESSAGE_BYTES or len(replies) > REPLY_BYTES:
                device.overrun()
                continue
            device.clock.sleep(device.MESSAGE_S + end / device.BYTES_PER_S)
            reply = device.respond(message)
            if len(reply) > SHORT_REPLY_BYTES:
                device.clock.sleep(len(reply) / device.BYTES_PER_S)
            replies += reply
        if len(self._data) > MESSAGE_BYTES:
            self._data.clear()
            self._discarding = True
            device.overrun()
        return bytes(replies)
