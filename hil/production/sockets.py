"""Notices a socket that fails die after die, and keeps it out of use until it is mended."""

import json
from collections import defaultdict, deque

from hil.results.bins import Bin, has_failed
from hil.rig import Rig

IN_A_ROW = 3
REMEMBERED = 120  # results, of all sockets together
BY_CHANCE = 1e-3  # at most, at the rate at which dies fail in the other sockets


class SocketWatch:
    def __init__(self) -> None:
        # By serial number: one bad die that is tested three times says nothing of its socket.
        self._failed: dict[int, set[str]] = defaultdict(set)
        self._recent: deque[tuple[int, bool]] = deque(maxlen=REMEMBERED)

    def note(self, socket: int, serial: str, found: str) -> bool:
        """Whether this die makes its socket a suspect, or keeps it one."""
        if found == Bin.GOOD:
            self._failed[socket].clear()
        elif has_failed(found):
            self._failed[socket].add(serial)
        if found != Bin.RETEST:
            self._recent.append((socket, has_failed(found)))
        return has_failed(found) and len(self._failed[socket]) >= IN_A_ROW

    def is_at_fault(self, suspect: int) -> bool:
        """A bad wafer fails in every socket, and must not take them all out of use."""
        others = [failed for socket, failed in self._recent if socket != suspect]
        if len(others) < IN_A_ROW:
            return False
        return (sum(others) / len(others)) ** len(self._failed[suspect]) <= BY_CHANCE


def bench_key(rig: Rig) -> str:
    """The store keeps this fixture's sockets under it. Other settings make another model."""
    made = rig.provenance
    return json.dumps([made.station, made.bench, made.fixture, rig.simulated, made.settings])


def socket_warning(sockets: list[int], *, taken_out: bool = False) -> str:
    listed = ", ".join(map(str, sorted(sockets)))
    which = f"socket {listed} has" if len(sockets) == 1 else f"sockets {listed} have each"
    remedy = "check the contacts, and retest those dies in other sockets"
    if taken_out:
        remedy = f"it is out of use until you give --mended {listed}. Retest those dies"
    return f"{which} failed {IN_A_ROW} or more dies in a row; {remedy}"
