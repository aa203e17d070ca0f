"""A Pico as mpremote meets it: a raw REPL and a flash drive, from which `main.py` then boots."""

import json
import subprocess

from hil.virtual.clock import VirtualClock
from tests.firmware.micropython_board import MicroPythonBoard, interpreter
from tests.virtual.board.bench import Pins

CTRL_A, CTRL_B, CTRL_C, CTRL_D = b"\x01", b"\x02", b"\x03", b"\x04"
BANNER = b"raw REPL; CTRL-B to exit\r\n>"
PASTE = b"\x05A\x01"
EXECUTOR = """
import json, os, sys
class Os:
    machine = sys.argv[-2]
    def uname(self): return self
    def __getattr__(self, name): return getattr(os, name)
class Rp2: pass
setattr(Rp2, sys.argv[-1], object)
sys.modules.update(os=Os(), rp2=Rp2)
names = {}
while line := sys.stdin.readline():
    try:
        exec(json.loads(line), names)
        print(end="\\x04")
    except Exception as error:
        print(end="\\x04")
        sys.print_exception(error, sys.stdout)
    print("\\x04")
"""


class ReplBoard:
    def __init__(self, flash, machine="Raspberry Pi Pico with RP2040", rp2_has="DMA"):
        self.flash = flash
        self.pins = Pins(VirtualClock())
        self.program = None
        self.fails_on = None  # code that holds these bytes finds the flash full
        self._raw = False
        self._typed = b""
        self._executor = subprocess.Popen(
            [*interpreter(), "-c", EXECUTOR, machine, rp2_has],
            cwd=flash,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )

    def connect(self):
        return self

    def close(self):
        self._executor.communicate()
        if self.program:
            self.program.close()

    def feed(self, data):
        if self.program and self.program.running and CTRL_C not in data:
            return self.program.feed(data)
        return b"".join(self._key(bytes([byte])) for byte in data)

    def _key(self, key):
        if self.program and self.program.running:
            if key == CTRL_C:
                self.program.press_ctrl_c()
            return self.program.feed(key)
        self._typed += key
        if self._typed == PASTE:
            return b"R\x01\xff\xff"  # the largest window
        if key not in (CTRL_A, CTRL_B, CTRL_C, CTRL_D):
            return b"" if self._raw else key
        typed, self._typed = self._typed[:-1], b""
        if key != CTRL_D:
            self._raw = key == CTRL_A
            return BANNER if self._raw else b"\r\n>>> "
        if typed.startswith(PASTE):
            return CTRL_D + self._execute(typed.removeprefix(PASTE)) + b">"
        if not self._raw and (self.flash / "main.py").exists():
            self.pins.clock.listeners.clear()
            self.program = MicroPythonBoard(self.pins, self.pins.clock, self.flash)
        return b"MPY: soft reboot\r\n" + (BANNER if self._raw else b"")

    def _execute(self, code):
        if self.fails_on and self.fails_on in code:
            code = b"raise OSError(28)"
        self._executor.stdin.write(json.dumps(code.decode()).encode() + b"\n")
        self._executor.stdin.flush()
        output = b""
        while output.count(CTRL_D) < 2:
            output += self._executor.stdout.readline()
        return output[:-1]
