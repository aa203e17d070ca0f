"""A lock of the operating system on each instrument. It ends with its process."""

import getpass
import hashlib
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path

from hil.errors import BenchError
from hil.rig.claim.addresses import canonical
from hil.rig.claim.deadline import Deadline

POLL_S = 0.1
LONGEST_NOTE = 500


@contextmanager
def locked(addresses: Iterable[str], what: str, deadline: Deadline) -> Iterator[None]:
    """Every job locks in the same order, so benches that share instruments cannot deadlock."""
    from filelock import FileLock, Timeout

    folder = _folder()
    with ExitStack() as stack:
        try:
            with suppress(FileExistsError):
                folder.mkdir(parents=True)
                folder.chmod(0o777)  # not sticky: each holder replaces the note of the last
            for name in sorted(set(map(canonical, addresses))):
                path = folder / f"{hashlib.sha256(name.encode()).hexdigest()[:24]}.lock"
                note = path.with_suffix(".holder")
                while True:
                    try:
                        stack.enter_context(FileLock(path, timeout=0, mode=0o666))
                        break
                    except Timeout:
                        deadline.check(f"{what} is in use by {_holder(note)}")
                        time.sleep(POLL_S)
                stack.enter_context(_holder_note(note))
        except OSError as error:
            raise BenchError(
                f"cannot lock the bench in {folder} ({error.strerror}); let every user write "
                "there, or name one folder for all jobs in HIL_LOCK_DIR"
            ) from None
        yield


def _folder() -> Path:
    """Not the temporary folder of the environment, which differs between users and CI jobs."""
    if named := os.environ.get("HIL_LOCK_DIR"):
        return Path(named)
    shared = os.environ.get("PUBLIC", r"C:\Users\Public") if os.name == "nt" else "/tmp"
    return Path(shared, "pytest-hil-locks")


def user() -> str:
    try:
        return getpass.getuser()
    except (OSError, KeyError):  # a container may run under a user id that has no name
        return "unknown"


@contextmanager
def _holder_note(note: Path) -> Iterator[None]:
    """Says who holds the lock, in a file of its own: Windows lets nobody read a locked file."""
    with suppress(OSError):
        note.unlink(missing_ok=True)
        with note.open("x", encoding="utf-8", errors="replace") as file:
            file.write(_describe_job())
        note.chmod(0o644)
    try:
        yield
    finally:
        with suppress(OSError):
            note.unlink()


def _describe_job() -> str:
    """Without the command's arguments, which may hold the store's password."""
    program = Path(sys.argv[0])
    name = program.parent.name if program.stem == "__main__" else program.stem
    name = "pytest" if "PYTEST_XDIST_WORKER" in os.environ and name == "-c" else name
    job = os.environ.get("CI_JOB_URL")
    if "GITHUB_RUN_ID" in os.environ:
        parts = (
            os.environ.get(f"GITHUB_{part}") for part in ("SERVER_URL", "REPOSITORY", "RUN_ID")
        )
        job = "{}/{}/actions/runs/{}".format(*parts)
    since = f"{datetime.now():%Y-%m-%d %H:%M:%S}"
    return f"{user()} ({name}, process {os.getpid()}, {job or Path.cwd()}) since {since}"


def _holder(note: Path) -> str:
    with suppress(OSError), note.open(encoding="utf-8", errors="replace") as file:
        if text := "".join(filter(str.isprintable, file.read(LONGEST_NOTE))):
            return text
    return "another job"
