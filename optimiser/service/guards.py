"""What every request passes before it reaches a route: its host, its token, its origin and its size."""

import hmac
import ipaddress
import socket
from collections.abc import Callable
from urllib.parse import quote, urlencode

from fastapi import HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from optimiser.core.files import MEGABYTE
from optimiser.core.messages.errors import ProblemDetails
from optimiser.service.problems import problem
from optimiser.service.settings import MAX_BODY_MEGABYTES, Settings

LOOPBACK = ("localhost", "127.0.0.1", "::1")
EVERY_ADDRESS = ("0.0.0.0", "::", "")
OPEN_PATH = "/api/health"
READS = ("GET", "HEAD", "OPTIONS")
FORM_BYTES = 16_384
"""The room for what a form wraps around a file."""
SECURITY_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}
NO_TOKEN = (
    "the token is missing or wrong; send Authorization: Bearer TOKEN, with the one that `optimiser serve` printed"
)


class Guards:
    def __init__(
        self, app: ASGIApp, settings: Settings, token: str, refuse: Callable[[Request, ProblemDetails], Response]
    ) -> None:
        self._app, self._settings, self._token, self._refuse = app, settings, token, refuse
        # A cookie goes to every port of a host, so it is not the token itself.
        self._session = hmac.new(token.encode(), b"browser session", "sha256").hexdigest()
        self._named = {name.lower().strip("[]") for name in settings.allowed_hosts}
        self._hosts = {*LOOPBACK, settings.host.lower(), *self._named} - set(EVERY_ADDRESS)
        if settings.host not in LOOPBACK:
            self._hosts.add(socket.gethostname().lower())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_secured(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in SECURITY_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        answer = self._answer(request) or self._app
        return await answer(scope, self._limited(request, receive), send_secured)

    def _answer(self, request: Request) -> Response | None:
        """None if the request may go on."""
        path = request.scope["path"]
        if not self._is_own_host(_host_name(request.headers.get("host", ""))):
            detail = "this server does not answer to that Host; start it with --allow-host NAME to add one"
            return self._refuse(request, problem(400, detail))
        if path == OPEN_PATH and request.method in READS:
            return None
        is_page = request.method == "GET" and not path.startswith("/api/")
        if is_page and _same(request.query_params.get("token", "").strip(), self._token):
            return self._signed_in(request)
        scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
        is_program = scheme.lower() == "bearer" and _same(credentials.strip(), self._token)
        if not is_program and not _same(request.cookies.get(_cookie_name(request), ""), self._session):
            return self._refuse(request, problem(401, NO_TOKEN))
        if request.method not in READS and not self._is_own_origin(request, is_program):
            return self._refuse(request, problem(403, "a change is accepted only from this server's own pages"))
        most, excess = self._size_limit(request)
        if int(request.headers.get("content-length", 0)) > most:
            return self._refuse(request, problem(413, excess))
        return None

    def _is_own_host(self, name: str) -> bool:
        """A stranger's name can be made to lead here, by DNS rebinding. A bare address cannot."""
        return name in self._hosts or (self._settings.host not in LOOPBACK and _is_address(name))

    def _is_own_origin(self, request: Request, is_program: bool) -> bool:
        site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
        if site not in (None, "same-origin", "none"):
            return False
        if origin is None:
            return is_program or site is not None
        authority = origin.partition("://")[2].lower()
        # A proxy may put its own Host in place of the browser's.
        return authority == request.headers["host"].lower() or authority in self._named

    def _signed_in(self, request: Request) -> Response:
        """The token leaves the address bar, and so the browser's history."""
        query = urlencode([(key, value) for key, value in request.query_params.multi_items() if key != "token"])
        place = "/" + quote(request.scope["path"].lstrip("/"))
        response = RedirectResponse(f"{place}?{query}" if query else place, 303)
        is_secure = request.scope["scheme"] == "https"
        response.set_cookie(_cookie_name(request), self._session, httponly=True, samesite="lax", secure=is_secure)
        return response

    def _size_limit(self, request: Request) -> tuple[int, str]:
        is_form = request.headers.get("content-type", "").lower().startswith("multipart/form-data")
        if is_form and not request.scope["path"].startswith("/api/jobs"):
            megabytes = self._settings.limits.upload_megabytes
            cure = "save only the part needed, or start the server with a higher --upload-limit"
            return megabytes * MEGABYTE + FORM_BYTES, f"the upload is larger than the limit of {megabytes} MB; {cure}"
        excess = f"the body is larger than the limit of {MAX_BODY_MEGABYTES} MB; upload a large table as a file"
        return MAX_BODY_MEGABYTES * MEGABYTE, excess

    def _limited(self, request: Request, receive: Receive) -> Receive:
        """For a body that does not say its length."""
        left, excess = self._size_limit(request)

        async def counted() -> Message:
            nonlocal left
            message = await receive()
            left -= len(message.get("body", b""))
            if left < 0:
                raise HTTPException(413, excess)
            return message

        return counted


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), secret.encode())


def _cookie_name(request: Request) -> str:
    """Two servers on one machine must not sign each other's users out."""
    _, port = request.scope["server"]
    return f"optimiser_{port}"


def _host_name(header: str) -> str:
    name, colon, port = header.lower().rpartition(":")
    return (name if colon and port.isdecimal() else header.lower()).strip("[]")


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
