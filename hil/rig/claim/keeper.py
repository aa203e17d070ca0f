"""Holds a labgrid place until its standard input ends: `keeper CLIENT TAG=VALUE...`.

It reports in lines of JSON, `[kind, text]`: waiting, acquired, failed or stuck.
"""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hil.signals.handlers import STOPS

BENCH_TAG = "bench_file"
CALL_TIMEOUT_S = 60.0
POLL_S = 0.2
RELEASE_PAUSES_S = (0.0, 1.0, 4.0)


class Refused(Exception):
    pass


@dataclass(frozen=True)
class Place:
    name: str
    tags: dict[str, str]
    holder: str | None
    reservation: str | None


def parse_places(listing: str) -> list[Place]:
    """From `labgrid-client --verbose places`."""
    places = []
    _, *parts = re.split(r"^Place '(.*)':$", listing, flags=re.MULTILINE)
    for name, block in zip(parts[::2], parts[1::2], strict=True):
        fields = dict(re.findall(r"^  (\w+): (.*)$", block, re.MULTILINE))
        tags = dict(re.findall(r"([^=]+)=(.*?)(?:, (?=[^ ,=]+=)|$)", fields.get("tags", "")))
        holder = None if fields.get("acquired") == "None" else fields.get("acquired")
        places.append(Place(name, tags | {"name": name}, holder, fields.get("reservation")))
    return places


class Keeper:
    def __init__(self, client: str, tags: list[str], ended: threading.Event) -> None:
        self._client, self._tags, self._ended = client, tags, ended
        self._token: str | None = None
        self._place: str | None = None

    def acquire(self) -> None:
        reply = self._call("reserve", "--shell", *self._tags)
        self._token = reply.rpartition("LG_TOKEN=")[2].strip()
        while not self._ended.is_set():
            places = self._places()
            if ours := next((p for p in places if p.reservation == self._token), None):
                self._take(ours)
                return
            holders = (f"{p.name} is held by {p.holder or 'a reservation'}" for p in places)
            self._wait(self._token, ", ".join(holders))

    def release(self) -> None:
        """Only from this job: an operator may have given the place to another meanwhile."""
        host = os.environ.get("LG_HOSTNAME", socket.gethostname())
        # In the other order, the next job would wait up to 15 s for the coordinator's timer.
        if self._token:
            with suppress(Refused):  # unlike a lock, a reservation expires, after a minute
                self._call("cancel-reservation", self._token)
        if self._place:
            owner = f"{host}/{os.environ['LG_USERNAME']}"
            for pause_s in RELEASE_PAUSES_S:
                time.sleep(pause_s)
                try:
                    self._call(f"--place={self._place}", "release-from", owner)
                    break
                except Refused as error:
                    if str(error).endswith("is not acquired"):
                        break
            else:
                remedy = f"labgrid-client --place {self._place} release-from {owner}"
                report("stuck", f"could not release the labgrid place; run `{remedy}`")

    def _places(self) -> list[Place]:
        wanted = dict(tag.split("=") for tag in self._tags).items()
        places = parse_places(self._call("--verbose", "places"))
        if matching := [place for place in places if wanted <= place.tags.items()]:
            return matching
        raise Refused("no place has these tags; see `labgrid-client --verbose places`")

    def _take(self, place: Place) -> None:
        path = place.tags.get(BENCH_TAG)
        if not (path and Path(path).is_file()):
            fault = (
                f"names {path}, which is not on this computer" if path else "names no bench file"
            )
            remedy = f"labgrid-client --place {place.name} set-tags {BENCH_TAG}=FILE"
            raise Refused(f"the place {place.name} {fault}; run `{remedy}`")
        self._place = place.name  # first, as an acquire that times out may still have worked
        self._call(f"--place={place.name}", "acquire")
        report("acquired", path)
        self._ended.wait()

    def _wait(self, token: str, obstacle: str) -> None:
        """The client's own wait keeps the reservation alive, and so its turn in the queue."""
        command = [self._client, "wait", token]
        nowhere = subprocess.DEVNULL
        with subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere) as waiter:
            while waiter.poll() is None and not self._ended.is_set():
                report("waiting", obstacle)
                self._ended.wait(POLL_S)
            waiter.kill()
        if waiter.returncode and not self._ended.is_set():
            raise Refused("the coordinator has lost the reservation; run the job again")

    def _call(self, *arguments: str) -> str:
        try:
            done = subprocess.run(
                [self._client, *arguments],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=CALL_TIMEOUT_S,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise Refused(f"labgrid-client: {error}") from None
        if done.returncode:
            reason = done.stderr.strip().rpartition("\n")[2]
            raise Refused(reason + "; check LG_COORDINATOR" * ("connect" in reason))
        return done.stdout


def report(kind: str, text: str) -> None:
    with suppress(OSError):  # the job is dead, and the place must still be released
        os.write(sys.stdout.fileno(), json.dumps([kind, text]).encode() + b"\n")


def main() -> None:
    for number in STOPS:
        signal.signal(number, signal.SIG_IGN)  # the job must make the bench safe first
    ended = threading.Event()

    def watch() -> None:
        with suppress(OSError):
            os.read(sys.stdin.fileno(), 1)
        ended.set()

    threading.Thread(target=watch, daemon=True).start()
    keeper = Keeper(sys.argv[1], sys.argv[2:], ended)
    try:
        keeper.acquire()
    except Refused as error:
        report("failed", str(error))
    finally:
        keeper.release()


if __name__ == "__main__":
    main()
