"""`hil characterize` on the chip that the `amp` fixture makes."""

from tests.command import hil


def characterize(*arguments):
    return hil("characterize", "./amp", "--only", "power", "--out", "out", *arguments)
