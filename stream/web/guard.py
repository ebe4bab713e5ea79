"""Keeping other sites and other machines from watching the camera or changing its settings."""

import ipaddress
import secrets
from base64 import b64decode
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def token_for(host: str) -> str | None:
    """A new token, unless only this machine can reach that address."""
    return None if is_loopback(host) else new_token()


def new_token() -> str:
    return secrets.token_urlsafe(24)


class Guard:
    """Without a token, the Host must be a loopback name, which a site that rebinds its DNS cannot claim."""

    def __init__(self, token: str | None) -> None:
        self._token = token
        self._cookie = f"airlight-{secrets.token_hex(4)}"  # Previews on other ports share the cookie jar.

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        if self._token is None and not is_loopback(_host_name(host)):
            raise web.HTTPForbidden(text="This preview answers only to localhost.")
        if not _is_own_request(request, host):
            raise web.HTTPForbidden(text="This preview answers only to its own page.")
        if self._token is None or _matches(request.cookies.get(self._cookie, ""), self._token):
            if "token" in request.query:
                raise web.HTTPSeeOther("/")
            return await handler(request)
        if not _matches(request.query.get("token", ""), self._token):
            raise web.HTTPForbidden(text="Open the whole address that `airlight preview` printed.")
        welcome = web.HTTPSeeOther("/")  # Takes the token out of the address bar.
        welcome.set_cookie(self._cookie, self._token, httponly=True, samesite="Lax")
        raise welcome

    async def stamp(self, _: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(HEADERS)


class StreamGuard:
    """For players and dashboards, which keep no cookies. One that has the token may be on any site."""

    def __init__(self, token: str | None) -> None:
        self._token = token

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host = request.headers.get("Host", "").lower()
        if self._token is None:
            if not (is_loopback(_host_name(host)) and _is_own_request(request, host)):
                raise web.HTTPForbidden(text="Without --token-file, this answers only to localhost.")
        elif not any(_matches(given, self._token) for given in _credentials(request)):
            challenge = {"WWW-Authenticate": 'Basic realm="Airlight"'}
            raise web.HTTPUnauthorized(headers=challenge, text="Add ?token=..., or give it as the password.")
        return await handler(request)

    async def stamp(self, _: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(HEADERS)
        if self._token:
            response.headers["Cross-Origin-Resource-Policy"] = "cross-origin"
            response.headers["Access-Control-Allow-Origin"] = "*"


def _matches(given: str, token: str) -> bool:
    return given.isascii() and secrets.compare_digest(given, token)


def _credentials(request: web.Request) -> Iterator[str]:
    yield request.query.get("token", "")
    scheme, _, given = request.headers.get("Authorization", "").partition(" ")
    with suppress(ValueError):
        yield b64decode(given).decode().partition(":")[2] if scheme.lower() == "basic" else given


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


def _is_own_request(request: web.Request, host: str) -> bool:
    origin = request.headers.get("Origin")
    if origin is not None and origin.lower() not in (f"http://{host}", f"https://{host}"):
        return False
    # An <img> or a link sends no Origin. Another site may link to the page, and to nothing else.
    is_link = request.path == "/" and request.headers.get("Sec-Fetch-Dest") == "document"
    return is_link or request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
