"""Expected failures. Each message names the cause and the remedy; none needs a traceback."""

import logging
import sys

# A run keeps this in its folder. It stays out of the logs of the program that uses the rig.
log = logging.getLogger("hil")
log.setLevel(logging.INFO)
log.addHandler(logging.NullHandler())
log.propagate = False


class InputError(ValueError):
    """A file, option or argument cannot be used. Exit status 2."""


class BenchError(Exception):
    """The bench could not measure. Exit status 3; never counts against the die."""


class ChipError(BenchError):
    """The chip did not behave: no confirmation, no data, no signal.

    A broken bench looks the same, so this counts against the die only once the bench has
    passed its loop-back check.
    """


def print_notice(text: str) -> None:
    """For what the user should know, but that stops nothing."""
    log.warning("%s", text)
    print(f"hil: {text}", file=sys.stderr, flush=True)
