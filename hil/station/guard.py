"""Keeps other web sites, and other people, from reading the page or moving the bench."""

import ipaddress
import platform
import secrets
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, host: str, port: int, token: str) -> None:
        self._app, self._host, self._port, self._token = app, host, port, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        refusal = self._refusal(scope["method"], Headers(scope=scope))
        app = PlainTextResponse(refusal, 403) if refusal else self._app
        await app(scope, receive, with_headers)

    def _refusal(self, method: str, headers: Headers) -> str | None:
        host = headers.get("host", "")
        if not self._is_ours(host):
            return "This station does not go by that name; use the address that it printed."
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "Another site may not use this station."
        given = headers.get("x-token", "").encode()
        if method not in ("GET", "HEAD") and not secrets.compare_digest(
            given, self._token.encode()
        ):
            return "To work the bench, open the address that the station printed, with its token."
        return None

    def _is_ours(self, host: str) -> bool:
        """A site that points its own name at this computer still sends that name."""
        try:
            given = urlsplit(f"//{host}")
            name, port = given.hostname or "", given.port or 80
        except ValueError:
            return False
        if port != self._port or given.netloc != host or "@" in host:
            return False
        if name in (LOOPBACK, "localhost", self._host.lower()):
            return True
        return self._host != LOOPBACK and (name == platform.node().lower() or _is_address(name))


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
