"""What the plugin's hooks share with its sessions. It loads into every pytest run."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

import pytest

SESSION, CONTROLLER = "hil-session", "hil-controller"  # the names that pytest knows them by
FIXTURE = "_hil_session"  # every test of the rig has it; in a batch, its parameter is the die
SWEEPS = "hil_sweeps"  # the mark of a test that varies a condition itself


def is_batch(given: Namespace) -> bool:
    """Whether the options ask for a run for each of several dies or points."""
    return bool(given.hil_serials or given.hil_serial[1:] or given.hil_at or given.hil_plan)


@contextmanager
def exit_on_bad_input() -> Iterator[None]:
    from hil.errors import InputError

    try:
        yield
    except InputError as error:
        pytest.exit(f"hil: {error}", returncode=2)
