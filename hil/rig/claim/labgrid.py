"""Borrows a bench from a labgrid coordinator.

labgrid's locks never expire, so a process of its own, the keeper, takes the place. It gives the
place back when its standard input closes, which happens however this process ends.
"""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hil.errors import BenchError, InputError
from hil.rig.claim import keeper
from hil.rig.claim.deadline import Deadline
from hil.rig.claim.lock import user
from hil.signals import signals_deferred

PREFIX = "labgrid:"
# These would send the client to other places than the reserved one.
PLACE_VARIABLES = (
    "LG_ENV",
    "LG_PLACE",
    "LG_STATE",
    "LG_INITIAL_STATE",
    "LG_TOKEN",
    "PLACE",
    "STATE",
)


def is_pool(bench: Path | None) -> bool:
    return str(bench).startswith(PREFIX)


@contextmanager
def leased(pool: Path, deadline: Deadline) -> Iterator[Path]:
    """Yields the bench file of a place that has the pool's tags."""
    tags = [tag.strip() for tag in str(pool).removeprefix(PREFIX).split(",")]
    if not all(re.fullmatch(r"[a-z][a-z0-9_]+=[^=]+", tag) for tag in tags):
        raise InputError(f"{pool}: name the place by its tags, such as labgrid:chip=ecg,site=lab2")
    environment = {name: value for name, value in os.environ.items() if name not in PLACE_VARIABLES}
    # A name for this job alone: labgrid lets any job of the same name release the place.
    name = environment.get("LG_USERNAME") or user()
    environment["LG_USERNAME"] = f"{name}-hil-{os.getpid()}-{secrets.token_hex(2)}"
    process = subprocess.Popen(
        [sys.executable, "-P", keeper.__file__, _client(), *tags],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
        env=environment,
        start_new_session=True,  # out of reach of a signal to the job's process group
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    assert process.stdin
    assert process.stdout
    messages = map(json.loads, process.stdout)
    try:
        yield _bench_file(messages, pool, deadline)
    finally:
        with signals_deferred(), process:
            with suppress(OSError), process.stdin:
                process.stdin.write("\n")  # closing is not enough if a test has forked
            for kind, text in messages:
                if kind == "stuck":
                    deadline.notify(text)


def _client() -> str:
    named = os.environ.get("HIL_LABGRID_CLIENT") or "labgrid-client"
    if not (client := shutil.which(named)):
        raise BenchError(
            f"there is no {named}; install labgrid in an environment of its own, as it replaces "
            "pyserial, and name its labgrid-client in HIL_LABGRID_CLIENT"
        )
    return client


def _bench_file(messages: Iterator[list[str]], pool: Path, deadline: Deadline) -> Path:
    for kind, text in messages:
        if kind == "acquired":
            return Path(text)
        if kind == "failed":
            raise BenchError(f"{pool}: {text}")
        deadline.check(f"{pool}: {text}")
    raise BenchError(f"{pool}: the process that keeps the place has died; see `labgrid-client who`")
