"""Notices a socket that fails die after die."""

from collections import defaultdict

from hil.results.bins import Bin

IN_A_ROW = 3


class SocketWatch:
    def __init__(self) -> None:
        # By serial number: one bad die that is tested three times says nothing of its socket.
        self._failed: dict[int, set[str]] = defaultdict(set)

    def note(self, socket: int, serial: str, found: Bin) -> bool:
        """Whether this die makes its socket a suspect, or keeps it one."""
        if found == Bin.GOOD:
            self._failed[socket].clear()
        elif found.failed:
            self._failed[socket].add(serial)
        return found.failed and len(self._failed[socket]) >= IN_A_ROW


def socket_warning(sockets: list[int]) -> str:
    listed = ", ".join(map(str, sorted(sockets)))
    which = f"socket {listed} has" if len(sockets) == 1 else f"sockets {listed} have each"
    return (
        f"{which} failed {IN_A_ROW} or more dies in a row; "
        "check the contacts, and retest those dies in other sockets"
    )
