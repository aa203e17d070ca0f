"""Sends entries to a server, and keeps them in the outbox while it is down."""

import time
from collections.abc import Callable

from hil.errors import InputError
from hil.store.database import ServerDown
from hil.store.outbox import Outbox
from hil.store.writing import Entry

RETRY_S = 30.0  # each try at a silent server holds up the bench until it times out


class Delivery:
    def __init__(
        self, label: str, deliver: Callable[[Entry], None], notify: Callable[[str], None]
    ) -> None:
        self._label, self._deliver, self._notify = label, deliver, notify
        self._outbox = Outbox(label)
        self._retry_s: float | None = None  # set while entries must queue behind the outbox

    def add(self, entry: Entry) -> None:
        if self._retry_s is not None and time.monotonic() >= self._retry_s:
            self.catch_up()
        if self._retry_s is None:
            try:
                return self._deliver(entry)
            except (ServerDown, InputError) as error:
                if isinstance(error, InputError) and entry["kind"] == "plan":
                    raise  # nothing has been measured yet, so nothing is lost
                self.hold(error)
        return self._outbox.put(entry)

    def hold(self, error: Exception) -> None:
        if self._retry_s is None:
            self._outbox.prove_writable()
            self._notify(
                f"{error}. Results are kept in {self._outbox.path}, and are sent when it is back "
                "or by the next command that uses this store"
            )
        self._retry_s = time.monotonic() + RETRY_S

    @property
    def holding(self) -> bool:
        return self._retry_s is not None

    def catch_up(self) -> None:
        try:
            sent, refusals = self._outbox.send(self._deliver)
        except ServerDown as error:
            return self.hold(error)
        if sent:
            self._notify(f"{self._label}: sent the {sent} entries that were kept for it")
        if refusals:
            self._notify(f"{len(refusals)} entries stay in {self._outbox.path}: {refusals[0]}")
        self._retry_s = None
        return None
