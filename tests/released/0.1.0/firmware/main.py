"""Runs at boot, and joins the commands to the USB port and to real time."""

import select
import sys
import time

import micropython
from commands import Commands
from protocol import Link

POLL_MS = 10  # the watchdog trips this late at most


def serve(commands: Commands) -> None:
    # The text streams rewrite line endings; their buffers do not.
    port = sys.stdin.buffer
    link = Link(commands.execute, sys.stdout.buffer.write)
    poller = select.poll()
    poller.register(sys.stdin, select.POLLIN)
    byte = bytearray(1)  # a longer read would block until it was full, and starve the watchdog
    chunk = bytearray(64)
    count = 0
    while True:
        ready = False
        for _ in poller.ipoll(0 if count else POLL_MS):  # unlike poll(), allocates nothing
            ready = True
        if ready:
            if not port.readinto(byte):
                return
            chunk[count] = byte[0]
            count += 1
        if not ready or count == len(chunk):
            commands.watch()
            if count:
                link.feed(bytes(chunk[:count]))
                count = 0


def main() -> None:
    commands = Commands(time)
    try:
        serve(commands)
    finally:
        # PIO and DMA outlive the program. A second Ctrl-C must not cut this short.
        micropython.kbd_intr(-1)
        commands.halt("reset")
        micropython.kbd_intr(3)


main()
