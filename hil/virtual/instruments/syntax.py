"""IEEE 488.2 message syntax: terminators, units, strings and blocks; and SCPI's headers."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache

MOST_CACHED_BYTES = 2000  # drivers send the same few short messages again and again

ERRORS = {
    -101: "Invalid character",
    -102: "Syntax error",
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -114: "Header suffix out of range",
    -131: "Invalid suffix",
    -151: "Invalid string data",
    -161: "Invalid block data",
    -211: "Trigger ignored",
    -213: "Init ignored",
    -214: "Trigger deadlock",
    -221: "Settings conflict",
    -222: "Data out of range",
    -223: "Too much data",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -241: "Hardware missing; not emulated",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
    -430: "Query DEADLOCKED",
}

_STRING = r""""(?:[^"\n]|"")*+"|'(?:[^'\n]|'')*+'"""
_FRAMING_TOKEN = re.compile(rf"\n|{_STRING}|(?<=[ \t,])#([1-9])".encode())
_HEADER = re.compile(r"[ \t\r]*+([^ \t\r;]*+)[ \t\r]*+")
_ARGUMENT = re.compile(rf"""[ \t\r]*+(?:({_STRING})|#([0-9])|([^,;"']*+))""")
_SEPARATOR = re.compile(r"[ \t\r]*+([,;]|\Z)")


class ScpiError(Exception):
    def __init__(self, code: int, text: str = "") -> None:
        self.code = code
        self.text = text or ERRORS[code]


class Quoted(str):
    """A string argument, without its quotes."""


Argument = str | bytes  # bytes are a block's contents


def message_end(data: bytearray) -> int:
    """The first line feed that is not inside a definite-length block, or -1."""
    at = 0
    while found := _FRAMING_TOKEN.search(data, at):
        at = found.end()
        if found[0] == b"\n":
            return found.start()
        if found[1] and (length := data[at : at + int(found[1])]).isdigit():
            at += int(found[1]) + int(length)
    return -1


def units(message: bytes) -> Iterable[tuple[str, list[Argument]]]:
    """Each command's header, in capitals and from the root, with its arguments."""
    if len(message) < MOST_CACHED_BYTES:
        with suppress(ScpiError):  # then the commands before the faulty one must still run
            return _cached(message)
    return _parsed(message)


@lru_cache(maxsize=512)
def _cached(message: bytes) -> tuple[tuple[str, list[Argument]], ...]:
    return tuple(_parsed(message))


def _parsed(message: bytes) -> Iterator[tuple[str, list[Argument]]]:
    text, at, path = message.decode("latin-1"), 0, ""
    while at < len(text):
        found = _HEADER.match(text, at)
        assert found
        if not found[1].isascii():
            raise ScpiError(-101)
        header = found[1].upper()
        arguments, at = _arguments(text, found.end())
        if not header:
            continue
        if header[0] != "*":
            header = header if header[0] == ":" else f"{path}:{header}"
            path = header.rpartition(":")[0]
        yield header, arguments


def _arguments(text: str, at: int) -> tuple[list[Argument], int]:
    arguments: list[Argument] = []
    if text[at : at + 1] in ("", ";"):
        return arguments, at + 1
    while True:
        found = _ARGUMENT.match(text, at)
        assert found
        string, digits, plain = found.groups()
        at = found.end()
        if string:
            arguments.append(Quoted(string[1:-1].replace(2 * string[0], string[0])))
        elif digits:
            start = at + int(digits)
            length = text[at:start]
            if not length.isdecimal() or (at := start + int(length)) > len(text):
                raise ScpiError(-161)
            arguments.append(text[start:at].encode("latin-1"))
        elif plain:
            arguments.append(plain.strip())
        else:
            raise ScpiError(-151 if text[at : at + 1] in ("'", '"') else -109)
        separator = _SEPARATOR.match(text, at)
        if not separator:
            raise ScpiError(-102)
        at = separator.end()
        if separator[1] != ",":
            return arguments, at


def pattern(notation: str) -> str:
    """A manual's notation as a regular expression: `[:SOURce#]:FREQuency?`, `#` being a suffix."""
    marks = {"[": "(?:", "]": ")?", "#": "([0-9]{0,4})", "?": r"\?", "*": r"\*"}

    def translate(token: re.Match[str]) -> str:
        return marks.get(token[0]) or f"{token[1]}(?:{token[2].upper()})?"

    return re.sub(r"([A-Z]+)([a-z]+)|[][#?*]", translate, notation)


def block(data: bytes, digits: int) -> bytes:
    digits = max(digits, len(str(len(data))))
    return b"#%d%0*d%b" % (digits, digits, len(data), data)
