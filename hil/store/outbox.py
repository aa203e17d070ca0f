"""Entries that wait on this computer for their server."""

import json
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from hil.errors import InputError
from hil.files.writing import file_name
from hil.store.writing import Entry

FORMAT = 1
BUSY_TIMEOUT_S = 60
TABLE = "CREATE TABLE IF NOT EXISTS entries (id INTEGER PRIMARY KEY AUTOINCREMENT, format, entry)"


class Outbox:
    """An SQLite file, for its locking and its order. Several processes may share one."""

    def __init__(self, label: str) -> None:
        folder = os.environ.get("HIL_OUTBOX") or Path.home() / ".pytest-hil" / "outbox"
        name = label.partition("://")[2]
        self.path = Path(folder, f"{file_name(name[-80:])}.db")

    def prove_writable(self) -> None:
        with self._opened() as box:
            box.execute(f"PRAGMA user_version = {FORMAT}")

    def put(self, entry: Entry) -> None:
        with self._opened() as box:
            box.execute("INSERT INTO entries VALUES (NULL, ?, ?)", (FORMAT, json.dumps(entry)))

    def send(self, deliver: Callable[[Entry], None]) -> tuple[int, list[str]]:
        """How many went, oldest first, and why each of the others was refused and stays.

        An entry is removed after its delivery, so a crash between the two sends it again.
        """
        if not self.path.exists():
            return 0, []
        sent, refusals = [], []
        with self._opened() as box:
            rows = box.execute("SELECT id, format, entry FROM entries ORDER BY id").fetchall()
        for row, version, entry in rows:
            try:
                if version != FORMAT:
                    raise InputError(f"format {version} needs another release of pytest-hil")
                deliver(json.loads(entry))
                sent.append((row,))
            except InputError as error:
                refusals.append(str(error))
        with self._opened() as box:
            box.executemany("DELETE FROM entries WHERE id = ?", sent)
        return len(sent), refusals

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(self.path, BUSY_TIMEOUT_S)) as box, box:
                box.execute(TABLE)
                yield box
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"{self.path}: cannot keep results here for the server ({error}); "
                "name another folder with HIL_OUTBOX"
            ) from None
