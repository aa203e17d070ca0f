"""Serves a station until the program is stopped."""

import platform
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

import uvicorn

from hil.errors import InputError
from hil.signals import signals_deferred
from hil.station.guard import LOOPBACK, Guard
from hil.station.pages import application
from hil.station.station import Setup, Station


@contextmanager
def served(setup: Setup, host: str = LOOPBACK, port: int = 0) -> Iterator[str]:
    """Gives the address, with its token. At the end a running lot is stopped, and left safe."""
    station, token = Station(setup), secrets.token_urlsafe(16)
    try:
        listener = socket.create_server((host, port))
    except OSError as error:
        raise InputError(
            f"cannot serve on {host}:{port} ({error.strerror}); name another --port, or 0 for any"
        ) from None
    port = listener.getsockname()[1]
    app = Guard(application(station), host, port, token)
    config = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        log_level="warning",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=[[listener]], name="station", daemon=True)
    thread.start()
    with closing(listener):
        try:
            name = platform.node() if host == "0.0.0.0" else host
            yield f"http://{name}:{port}/?token={token}"
        finally:
            with signals_deferred():
                server.should_exit = True
                station.close()
                thread.join()
                station.close()  # a lot may have been opened meanwhile
