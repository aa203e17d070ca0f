"""Connects, brings the schema up to date, and turns the driver's errors into ours."""

import importlib.util
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, Engine, create_engine, inspect, text
from sqlalchemy.exc import DBAPIError, OperationalError

from hil.errors import BenchError, InputError
from hil.store.address import Address
from hil.store.schema import HEAD

MIGRATIONS = Path(__file__).with_name("migrations")
MIGRATION_LOCK = 0x68696C  # "hil"
BUSY_TIMEOUT_S = 60
# A server that has gone silent must not hold the bench with its oven hot.
TIMEOUTS = {"connect_timeout": "5", "tcp_user_timeout": "5000", "keepalives_idle": "5"}
# libpq gives no SQLSTATE for a failed connection, so a refusal is known by its words.
REFUSALS = ("FATAL:", "no password supplied", "resolve host", "translate host", "invalid ", "SSL")
TRANSIENT = ("the database system is", "terminating", "too many", "slots", "SYSCALL", "Temporary")


class ServerDown(BenchError):
    """The server cannot be reached for now."""


class Database:
    """One that is opened only to read keeps an older schema, as an archive or a guest must."""

    def __init__(self, address: Address, *, read_only: bool = False) -> None:
        self.address = address
        self._read_only = read_only
        self._engine = _engine(address)
        self._migrated = False

    @contextmanager
    def transaction(self, *, write: bool = False) -> Iterator[Connection]:
        if not self._migrated:
            self._migrate()
        with self._connection(write) as connection:
            yield connection

    def check(self, *, write: bool) -> None:
        """Proves that the store can be used, and changes none of its rows."""
        with self.transaction(write=write) as connection:
            if write and self.address.path:  # SQLite opens its journal only when a page changes
                connection.execute(text("UPDATE alembic_version SET version_num = ''"))
            elif write:
                connection.execute(text("INSERT INTO lots SELECT * FROM lots WHERE false"))
            connection.rollback()

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def _connection(self, write: bool) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                if self.address.path:
                    # A reader that turns writer does not wait its turn, so take the lock at once.
                    connection.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN")
                elif not write:
                    connection.execution_options(isolation_level="REPEATABLE READ")
                yield connection
                connection.commit()
        except DBAPIError as error:
            raise self._explained(error) from None

    def _migrate(self) -> None:
        with self._connection(write=False) as connection:
            revision = self._revision(connection)
        if revision != HEAD and not (revision and self._read_only):
            from alembic import command
            from alembic.config import Config

            with self._connection(write=True) as connection:
                if not self.address.path:
                    connection.execute(text(f"SELECT pg_advisory_xact_lock({MIGRATION_LOCK})"))
                config = Config(attributes={"connection": connection})
                config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
                command.upgrade(config, "head")
        self._migrated = True

    def _revision(self, connection: Connection) -> str | None:
        label, tables = self.address.label, inspect(connection).get_table_names()
        if "alembic_version" not in tables:
            if tables and self.address.path:
                raise InputError(f"{label}: is another program's database; name another with --db")
            return None
        revision: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
        known = [path.name.partition("_")[0] for path in MIGRATIONS.glob("versions/*.py")]
        if revision is not None and revision not in known:
            raise InputError(
                f"{label}: its schema is {revision}, and this release knows up to {HEAD}; "
                "upgrade pytest-hil, or name another store with --db"
            )
        return revision

    def _explained(self, error: DBAPIError) -> Exception:
        label, words = self.address.label, str(error.orig).strip()
        cause = " ".join(words.partition("\n")[0].rpartition("failed: ")[2].split())
        if self.address.path:
            return InputError(
                f"{label}: cannot use this store ({cause}); check that it is one, that it and "
                "its folder can be written and that the disk has room, or name another with --db"
            )
        refused = any(w in words for w in REFUSALS) and not any(w in words for w in TRANSIENT)
        if error.connection_invalidated or (isinstance(error, OperationalError) and not refused):
            return ServerDown(f"{label}: the server does not answer ({cause})")
        return InputError(f"{label}: cannot use this store ({cause}); check the URL given to --db")


def _engine(address: Address) -> Engine:
    if address.path:
        arguments = {"timeout": BUSY_TIMEOUT_S, "isolation_level": None}  # we send BEGIN ourselves
        return create_engine(address.url, connect_args=arguments)
    if not importlib.util.find_spec("psycopg"):
        raise InputError(f"{address.label}: needs psycopg; pip install 'pytest-hil[postgres]'")
    url = address.url.set(query={**TIMEOUTS, **address.url.query})
    return create_engine(url, pool_pre_ping=True)
