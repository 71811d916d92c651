"""Serving the explorer to this computer's own browser, and to nobody else."""

import asyncio
import errno
import logging
import re
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bokeh.application import Application
from bokeh.application.handlers import FunctionHandler
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado import httpserver, ioloop, netutil, web

from cranksweep._errors import InputError
from cranksweep._explorer.page import fill_page
from cranksweep._explorer.subject import Subject, opened_subject
from cranksweep._study.quantities.unit_system import showing

_ADDRESS = "127.0.0.1"
_OWN_PATHS = re.compile(r"/(ws|favicon\.ico|static/js/bokeh[\w.-]*\.js)?")
_POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data: {sockets}; frame-ancestors 'none'"
)


class _Refusal(web.RequestHandler):
    def initialize(self, status: int) -> None:
        self._status = status

    def prepare(self) -> None:
        self.send_error(self._status)


class _Guarded(BokehTornado):
    """A page from elsewhere can reach loopback under a name of its own, which `Host` gives away."""

    hosts: tuple[str, ...] = ()

    def find_handler(self, request: Any, **more: Any) -> Any:
        origins = [f"http://{host}" for host in self.hosts]
        if (
            request.host.lower() not in self.hosts
            or request.headers.get("Origin", origins[0]) not in origins
        ):
            return self.get_handler_delegate(request, _Refusal, {"status": 403})
        if not _OWN_PATHS.fullmatch(request.path):
            return self.get_handler_delegate(request, _Refusal, {"status": 404})
        return super().find_handler(request, **more)


def _with_policy(hosts: tuple[str, ...]) -> type[web.OutputTransform]:
    policy = _POLICY.format(sockets=" ".join(f"ws://{host}" for host in hosts))

    class Policy(web.OutputTransform):
        def transform_first_chunk(
            self, status_code: int, headers: Any, chunk: bytes, finishing: bool
        ) -> Any:
            headers["Content-Security-Policy"] = policy
            return status_code, headers, chunk

    return Policy


def serve(file: Path, port: int, units: str | None, ready: Callable[[str], None]) -> None:
    """Until Ctrl-C. With port 0 the system chooses one. `ready` is given the address."""
    sockets = _listen(port)
    try:
        with showing(units), opened_subject(file) as subject:
            asyncio.run(_run(subject, sockets, ready))
    finally:
        for one in sockets:
            one.close()


def _listen(port: int) -> list[socket.socket]:
    if not 0 <= port < 2**16:
        raise InputError(f"--port is {port}. Give a number from 1 to 65535, or leave it out.")
    try:
        return netutil.bind_sockets(port, _ADDRESS)
    except OSError as error:
        why = (
            "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
        )
        raise InputError(
            f"Port {port} {why}. Give another with --port, or leave that out."
        ) from None


async def _run(
    subject: Subject, sockets: list[socket.socket], ready: Callable[[str], None]
) -> None:
    port = sockets[0].getsockname()[1]
    names = _ADDRESS, "localhost"
    hosts = tuple(f"{name}:{port}" for name in names) + (names if port == 80 else ())
    logging.getLogger("tornado.access").setLevel(logging.ERROR)  # a refusal is no fault of ours
    page = Application(FunctionHandler(lambda document: fill_page(document, subject)))
    application = _Guarded(
        {"/": page}, extra_websocket_origins=hosts, transforms=[_with_policy(hosts)]
    )
    application.hosts = hosts
    http = httpserver.HTTPServer(application)
    http.add_sockets(sockets)
    server = BaseServer(ioloop.IOLoop.current(), application, http)
    server.start()
    ready(f"http://{hosts[0]}/")
    try:
        await asyncio.Event().wait()
    finally:
        http.stop()
