"""Lines in, replies out. A line is executed once at most, and only if it is whole and in turn.

#7 relays 5*CRC             @7 ok*CRC
#8 relays 9999*CRC          @8 error range*CRC
#9 fetch 2*CRC              @9 data 8 DATA_CRC 0 0 0*CRC, then 8 bytes and a line feed
"""

from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    Buffer = bytes | memoryview
    Answer = tuple[str, memoryview | None]

MAX_LINE = 128  # the longest command, a 32-byte packet, takes 90
SEQUENCES = 65536
MAX_DIGITS = 9  # stays below 2**30, past which integers live on the heap


class Refused(Exception):
    """The command changed nothing. The argument is the word that the host is told."""


def number(word: bytes, low: int, high: int) -> int:
    if not word.isdigit() or len(word) > MAX_DIGITS:
        raise Refused("syntax")
    value = int(word.decode())
    if not low <= value <= high:
        raise Refused("range")
    return value


def checksum(data: "Buffer") -> str:
    return f"{crc32(data):08x}"


def sealed(text: str) -> bytes:
    return f"@{text}*{checksum(text.encode())}\n".encode()


class Link:
    def __init__(
        self,
        execute: "Callable[[bytes, list[bytes]], Answer]",
        write: "Callable[[Buffer], object]",
    ) -> None:
        self._execute = execute
        self._write = write
        self._partial = b""
        self._expected = -1  # no host has said hello since the board started
        self._last_line = b""
        self._reply = b""
        self._payload: memoryview | None = None

    def feed(self, data: bytes) -> None:
        lines = (self._partial + data).split(b"\n")
        self._partial = lines.pop()[: MAX_LINE + 1]  # enough to know that it was too long
        for line in lines:
            if len(line) > MAX_LINE:
                self._write(sealed("- error overlong"))
            elif line.strip():
                self._take(line.strip())

    def _take(self, line: bytes) -> None:
        body = line[1:-9]
        if line != b"#" + body + b"*" + checksum(body).encode():
            self._write(sealed("- error corrupt"))
            return
        if line != self._last_line:
            words = body.split()
            try:
                sequence = number(words[0] if len(words) > 1 else b"", 0, SEQUENCES - 1)
            except Refused:
                self._write(sealed("- error syntax"))
                return
            if sequence != self._expected and words[1] != b"hello":
                reason = "reset" if self._expected < 0 else "sequence"
                self._write(sealed(f"{sequence} error {reason}"))
                return
            self._run(sequence, words[1], words[2:])
            self._last_line = line
        self._write(self._reply)
        if self._payload is not None:
            self._write(self._payload)
            self._write(b"\n")

    def _run(self, sequence: int, verb: bytes, arguments: "list[bytes]") -> None:
        try:
            text, payload = self._execute(verb, arguments)
            status = "ok" if payload is None else f"data {len(payload)} {checksum(payload)}"
        except Refused as refusal:
            status, text, payload = "error", refusal.args[0], None
        if status != "error" or verb != b"hello":  # a host of another protocol gets no turn
            self._expected = (sequence + 1) % SEQUENCES
        self._reply = sealed(f"{sequence} {status} {text}".strip())
        self._payload = payload
