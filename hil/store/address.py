"""Reads what was given as --db, and keeps its password out of every message."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from hil.errors import InputError

FORMS = "give a file, or a URL such as postgresql://user@host/database"
# Also a mistyped URL or a libpq string, which as a file name would spell out its password.
NOT_A_PATH = re.compile(
    r"://|^(postgres|sqlite)[\w+]*(:|//)|:[^/\\]*@|\b(password|dbname) *=",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Address:
    url: URL = field(repr=False)
    label: str  # fit to print
    path: Path | None  # None for a server

    @classmethod
    def parse(cls, given: str | Path) -> "Address":
        if isinstance(given, Path) or not NOT_A_PATH.search(given):
            return cls._file(str(given))
        try:
            url = make_url(given.strip())
        except (ArgumentError, ValueError):
            raise InputError(f"the store's URL cannot be read; {FORMS}") from None
        backend = url.get_backend_name().lower()
        if backend == "sqlite":
            return cls._file(url.database or "")
        if backend not in ("postgresql", "postgres"):
            raise InputError(f"the store cannot be kept in {backend}; {FORMS}")
        # Part of such a password would be taken for the host, and be printed.
        if re.search(r":[^@]*@.*@|\?.*password=.*@", given.partition("://")[2]):
            raise InputError("the store's URL is ambiguous; in a password, write @ as %40")
        place = {key: url.query[key] for key in ("host", "port", "service") if key in url.query}
        public = URL.create("postgresql", url.username, None, url.host, url.port, url.database)
        label = public.update_query_dict(place).render_as_string()
        return cls(url.set(drivername="postgresql+psycopg"), label, None)

    @classmethod
    def _file(cls, name: str) -> "Address":
        if name.strip() in ("", ":memory:") or "\0" in name:
            raise InputError(f"a store without a file would lose its results; {FORMS}")
        path = Path(name).expanduser().absolute()
        return cls(URL.create("sqlite", database=str(path)), name, path)
