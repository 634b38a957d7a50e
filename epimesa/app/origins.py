"""Keeps other sites out. A page that is open in the same browser can send requests to loopback too."""

import ipaddress
import socket
from collections.abc import Collection, Iterable
from typing import Any
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse

_REFUSAL = (
    "The app answers only its own pages, at the address that it printed. "
    "To reach it by another name, start it with --allow-host NAME.\n"
)


class OwnSiteOnly:
    """The same ASGI application, for requests whose Host and Origin are its own.

    `listening_on` is what the user gave as the host, and `allowed` has further names, such as a proxy's.
    """

    def __init__(self, application: Any, listening_on: str, allowed: Iterable[str] = ()) -> None:
        self._application = application
        self._allowed = {_name_in(f"//{each.rpartition('//')[2]}") for each in allowed} - {""}
        self._names = {"localhost", listening_on.lower(), *self._allowed} - {""}
        address = _as_address(listening_on)
        self._is_public = listening_on != "localhost" and not (address and address.is_loopback)
        if self._is_public:
            machine = socket.gethostname().lower()
            self._names |= {machine, f"{machine}.local"}

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        async def send_unframed(message: Any) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).append("Content-Security-Policy", self._framing_policy())
            await send(message)

        if scope["type"] == "lifespan" or self._accepts(Headers(scope=scope)):
            await self._application(scope, receive, send_unframed)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})  # before it is accepted, which gives a 403
        else:
            await PlainTextResponse(_REFUSAL, status_code=403)(scope, receive, send)

    def _accepts(self, headers: Headers) -> bool:
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        return self._is_own(_name_in(f"//{host}")) and (
            origin is None or _is_from(origin.lower(), host, self._allowed)
        )

    def _is_own(self, name: str) -> bool:
        """Another site can point its own name at this machine, but it cannot own a numeric address."""
        address = _as_address(name)
        return name in self._names or (address is not None and (self._is_public or address.is_loopback))

    def _framing_policy(self) -> str:
        return " ".join(["frame-ancestors 'self'", *(f"{each}:*" for each in sorted(self._allowed))])


def _is_from(origin: str, host: str, allowed: Collection[str]) -> bool:
    """The port counts, since another program on this machine is another site."""
    return origin in (f"http://{host}", f"https://{host}") or _name_in(origin) in allowed


def _name_in(url: str) -> str:
    try:
        parts = urlsplit(url)
    except ValueError:
        return ""
    return "" if "@" in parts.netloc else parts.hostname or ""


def _as_address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None
