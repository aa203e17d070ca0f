"""The host's end of the reader's line protocol: numbered, checked, and repeated until answered."""

import re
import time
from binascii import crc32
from dataclasses import dataclass

from hil_instruments.errors import LinkError
from hil_instruments.transport import Transport

SEQUENCES = 65536
REPLY = re.compile(rb"@((\d+) (ok|error|data) ?([ -?A-~]*))\*([0-9a-f]{8})\n\Z")
# How long each try waits, as a share of the timeout.
# The first repeat comes early, before a capture's ring can overrun.
TIMEOUT_SHARES = (0.25, 0.75, 1.0)
# mpremote leaves a board at its prompt; Enter, Ctrl-B and Ctrl-D start main.py from there.
# To firmware that is running, they are one corrupt line.
LEAVE_PROMPT = b"\r\x02\x04\n"


@dataclass(frozen=True)
class Reply:
    refused: bool
    words: list[str]
    payload: bytes = b""


class ReaderLink:
    def __init__(self, transport: Transport, label: str, timeout_s: float) -> None:
        self._transport = transport
        self._label = label
        self._timeout_s = timeout_s
        self._sequence = 0

    def open(self, greeting: str) -> Reply:
        self._transport.close()
        try:
            self._transport.open()
        except OSError as error:
            raise LinkError(
                f"{self._label}: cannot open the port ({error}); check the USB cable, and that "
                "no other program has the port open"
            ) from None
        return self.exchange(greeting, first=b"\n", again=LEAVE_PROMPT)

    def close(self) -> None:
        self._transport.close()

    def exchange(
        self, command: str, busy_s: float = 0.0, *, first: bytes = b"", again: bytes = b"\n"
    ) -> Reply:
        """`first` and `again` go before the line, to end whatever the board holds of another."""
        self._sequence = (self._sequence + 1) % SEQUENCES
        body = f"{self._sequence} {command}".encode()
        line = b"#%s*%08x\n" % (body, crc32(body))
        for attempt, share in enumerate(TIMEOUT_SHARES):
            try:
                self._transport.write((again if attempt else first) + line)
                if reply := self._await_reply(share * self._timeout_s + busy_s):
                    return reply
            except TimeoutError:
                continue
            except OSError as error:
                raise LinkError(
                    f"{self._label}: the connection was lost ({error}); check the USB cable"
                ) from None
        raise LinkError(
            f"{self._label}: no valid answer to `{command.split()[0]}` in {len(TIMEOUT_SHARES)} "
            "tries; check the port and the USB cable, or run `hil firmware install`"
        )

    def _await_reply(self, timeout_s: float) -> Reply | None:
        """Passes over noise, and over late answers to earlier lines."""
        deadline = time.monotonic() + timeout_s
        while (left_s := deadline - time.monotonic()) > 0:
            match = REPLY.search(self._transport.read_until(b"\n", left_s))
            if not match or crc32(match[1]) != int(match[5], 16):
                continue
            ours = int(match[2]) == self._sequence
            words = match[4].decode().split()
            if match[3] == b"data":
                payload = self._transport.read_exact(int(words[0]) + 1, left_s)[:-1]
                if ours:
                    whole = crc32(payload) == int(words[1], 16)
                    return Reply(False, words[2:], payload) if whole else None
            elif ours:
                return Reply(match[3] == b"error", words)
        return None
