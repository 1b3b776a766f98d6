"""Serves the live page from inside the sandbox, on a socket of the machine's loopback.

It commands a root process. So every request needs the token, and must not come by another site's name or page.
"""

import asyncio
import inspect
import re
import secrets
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from aiohttp import web

from wanlab.common.errors import WanlabError
from wanlab.experiments.shell.live import LiveView

_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?")
"""Any port, since a tunnel may change it."""
_MOST_REQUEST_BYTES = 2**16


@dataclass(frozen=True)
class LivePage:
    listening: int
    """The socket's descriptor."""
    token: str
    html: str
    nonce: str
    """That of the page's own scripts and style."""


class Server(threading.Thread):
    """It ends with its process."""

    def __init__(self, page: LivePage, view: LiveView) -> None:
        super().__init__(daemon=True)
        self._page, self._view = page, view
        # Apart, so that the picture goes on moving while a slow scheme plans.
        self._looking, self._acting = ThreadPoolExecutor(1), ThreadPoolExecutor(1)

    def run(self) -> None:
        app = web.Application(middlewares=[self._guard], client_max_size=_MOST_REQUEST_BYTES)
        app.add_routes(
            [web.get("/", self._index), web.get("/state", self._state), web.post("/{action}", self._act)]
        )
        listening = socket.socket(fileno=self._page.listening)
        web.run_app(app, sock=listening, handle_signals=False, print=None, loop=asyncio.new_event_loop())

    @web.middleware
    async def _guard(self, request: web.Request, handler: Any) -> web.StreamResponse:
        host = request.headers.get("Host", "")
        if (
            not _LOOPBACK.fullmatch(host)
            or request.headers.get("Origin", f"http://{host}") != f"http://{host}"
        ):
            raise web.HTTPForbidden(text="The live page answers only itself, on this machine's loopback.")
        given = request.query.get("token", "").encode(errors="replace")
        if not secrets.compare_digest(given, self._page.token.encode()):
            raise web.HTTPForbidden(text="Open the address that the shell printed, with its token.")
        try:
            response = await handler(request)
        except WanlabError as error:
            response = web.json_response({"error": str(error)})
        own = f"'nonce-{self._page.nonce}'"
        response.headers.update(
            {
                "Content-Security-Policy": f"default-src 'none'; script-src {own}; style-src {own}; "
                "img-src data:; connect-src 'self'; frame-ancestors 'none'",
                "Referrer-Policy": "same-origin",
                "Cache-Control": "no-store",
                "X-Content-Type-Options": "nosniff",
            }
        )
        return response

    async def _index(self, _request: web.Request) -> web.Response:
        return web.Response(text=self._page.html, content_type="text/html")

    async def _state(self, _request: web.Request) -> web.Response:
        found = await asyncio.get_running_loop().run_in_executor(self._looking, self._view.snapshot)
        return web.json_response({"result": found})

    async def _act(self, request: web.Request) -> web.Response:
        if (action := self._view.actions.get(request.match_info["action"])) is None:
            raise web.HTTPNotFound(text=f"The actions are {', '.join(self._view.actions)}.")
        try:
            arguments = await request.json()
        except (ValueError, LookupError):
            arguments = None
        count = len(inspect.signature(action).parameters)
        if not isinstance(arguments, list) or [type(each) for each in arguments] != [str] * count:
            raise web.HTTPBadRequest(text=f"This action takes a JSON list of {count} strings.")
        result = await asyncio.get_running_loop().run_in_executor(self._acting, action, *arguments)
        return web.json_response({"result": result})
