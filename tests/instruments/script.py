"""A transport that knows the conversation by heart, and fails at the first departure from it."""

from contextlib import contextmanager
from pkgutil import resolve_name

from hil.virtual.clock import VirtualClock
from hil_instruments import drivers

DRIVERS = {name: resolve_name(path) for name, path in drivers.DRIVERS.items()}


class Script:
    """Each line is a message, or a message and its reply. Text gets the line ending."""

    def __init__(self, *lines, ending=b"\n", reply_ending=None):
        self.lines = list(lines)
        self.ending, self.reply_ending = ending, reply_ending or ending
        self.unread = b""
        self.openings = 0

    def open(self):
        self.openings += 1

    def close(self):
        self.unread = b""

    def write(self, data):
        assert self.lines, f"unexpected {data}"
        line = self.lines.pop(0)
        message, reply = line if isinstance(line, tuple) else (line, b"")
        assert data == (message.encode() + self.ending if isinstance(message, str) else message)
        if isinstance(reply, BaseException):
            raise reply
        self.unread += reply.encode() + self.reply_ending if isinstance(reply, str) else reply

    def read_until(self, terminator, timeout_s):
        if terminator not in self.unread:
            raise TimeoutError
        return self.read_exact(self.unread.index(terminator) + len(terminator), timeout_s)

    def read_exact(self, count, timeout_s):
        if count > len(self.unread):
            raise TimeoutError
        data, self.unread = self.unread[:count], self.unread[count:]
        return data


def scpi(commands, reply=None, error='+0,"No error"'):
    """One compound message that ends by asking for the error queue."""
    return f"{commands};:SYST:ERR?", error if reply is None else f"{reply};{error}"


def one_by_one(commands):
    for command in commands.split(";"):
        yield from (command, ("*OPC?", "1"))


NO_ERROR = ":SYST:ERR?", '0,"No error"'
RESET = scpi("*RST;*OPC?", "1")


def greeting(identity):
    return ("*IDN?", identity), (":SYST:ERR?", '+0,"No error"')


@contextmanager
def scripted(name, *lines, ending=b"\n", reply_ending=None, **options):
    script = Script(*lines, ending=ending, reply_ending=reply_ending)
    yield drivers.connect(DRIVERS[name].role, name, script, VirtualClock(), options=options)
    assert (script.lines, script.unread) == ([], b"")
