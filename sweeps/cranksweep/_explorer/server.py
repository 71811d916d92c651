"""Serving the explorer to this computer's own browser, and to nobody else.

The server keeps nothing of a page. Each request brings the page's address, and so its whole state.
"""

import asyncio
import base64
import errno
import functools
import importlib.resources
import logging
import re
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from tornado import httpserver, netutil, web

from cranksweep._errors import CranksweepError, InputError, printable
from cranksweep._explorer import figures
from cranksweep._explorer.actions import Action, act
from cranksweep._explorer.saving import saved_report, saved_study
from cranksweep._explorer.state import State
from cranksweep._explorer.versions import Versions
from cranksweep._explorer.view import Panel, fitted, frame, view

_ADDRESS = "127.0.0.1"
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")  # a forwarded port may differ
# Bokeh makes its callbacks from text, and writes its styles into the page.
_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-eval'; style-src 'self' 'unsafe-inline';"
    " img-src 'self' data:; frame-ancestors 'none'"
)
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".json": "application/json",
}
# Each thread keeps the memory that it has used, so the one for results is alone.
_THREADS = {"design": 2, "map": 2, "result": 1}
_LONGEST_REQUEST = 2**20  # bytes


@dataclass(frozen=True)
class Request:
    address: str
    panel: Panel = "design"
    action: Action | None = None
    newest: bool = False  # whether to read the file again if it has changed
    shown: str = ""  # the inputs of what the page has in this panel


def answer(versions: Versions, request: Request) -> dict[str, Any]:
    """What could not be worked out is missing from it, and `problem` says why."""
    found: dict[str, Any] = {}
    try:
        subject = versions.subject(request.newest)
        state, found["notice"] = fitted(subject, State.at(request.address))
        try:
            state = act(subject, state, request.action) if request.action else state
        except CranksweepError as error:
            found["refusal"] = str(error)
        found["frame"] = frame(subject, state)
        if found["frame"].inputs[request.panel] != request.shown:
            found["view"] = view(subject, state, request.panel)
    except CranksweepError as error:
        found["problem"] = str(error)
    return found


def _download(
    save: Callable[..., str], ending: str, versions: Versions, request: Request
) -> dict[str, str]:
    try:
        subject = versions.subject()
        name = f"{Path(subject.contents.name).stem}-explored{ending}"
        return {"name": printable(name), "text": save(subject, State.at(request.address))}
    except CranksweepError as error:
        return {"problem": str(error)}


_QUESTIONS: dict[str, Callable[[Versions, Request], Any]] = {
    "view": answer,
    "study": functools.partial(_download, saved_study, ".toml"),
    "report": functools.partial(_download, saved_report, ".html"),
}


def encoded(found: Any) -> bytes:
    """As JSON. An array goes as its bytes, and a complex one as pairs of floats."""

    def other(item: Any) -> Any:
        if isinstance(item, np.generic):
            return item.item()
        kind = {"c": "<c8", "f": "<f8", "i": "<i4"}.get(item.dtype.kind, "u1")
        return {
            "array": kind,
            "shape": item.shape,
            "bytes": base64.b64encode(item.astype(kind).tobytes()).decode(),
        }

    return msgspec.json.encode(found, enc_hook=other)


@functools.cache
def _files() -> dict[str, bytes]:
    folder = importlib.resources.files(__package__).joinpath("page")
    files = {
        file.name: file.read_bytes()
        for file in folder.iterdir()
        if Path(file.name).suffix in _TYPES
    }
    return files | {
        "bokeh.js": figures.library().encode(),
        "figures.json": encoded(figures.figures()),
    }


class _Handler(web.RequestHandler):
    def initialize(self, versions: Versions, threads: dict[str, ThreadPoolExecutor]) -> None:
        self._versions, self._threads = versions, threads

    def set_default_headers(self) -> None:
        self.set_header("Content-Security-Policy", _POLICY)
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("Cross-Origin-Resource-Policy", "same-origin")
        self.set_header("Cache-Control", "no-cache")

    def prepare(self) -> None:
        """A page from elsewhere can reach loopback under a name of its own, which `Host` tells."""
        host = self.request.host.lower()
        if not _OWN_HOST.fullmatch(host):
            self._refuse(403, "The explorer answers only to the names 127.0.0.1 and localhost.")
        elif self.request.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            self._refuse(403, "The explorer answers only its own page, and no other site's.")

    def _refuse(self, status: int, reason: str) -> None:
        self.set_status(status)
        self._send("text/plain", reason.encode())

    def _send(self, kind: str, body: bytes) -> None:
        self.set_header("Content-Type", f"{kind}; charset=utf-8")
        self.finish(body)

    def get(self, name: str) -> None:
        if name == "version":
            self._send("text/plain", self._versions.on_disk().encode())
        elif (name := name or "index.html") in _files():
            self._send(_TYPES[Path(name).suffix], _files()[name])
        else:
            self._refuse(404, "The explorer has no such page.")

    async def post(self, name: str) -> None:
        try:
            question, request = (
                _QUESTIONS[name],
                msgspec.json.decode(self.request.body, type=Request),
            )
        except (KeyError, msgspec.DecodeError):
            return self._refuse(400, "The explorer cannot read this request. Reload the page.")
        work = self._threads[request.panel].submit(
            lambda: encoded(question(self._versions, request))
        )
        return self._send(_TYPES[".json"], await asyncio.wrap_future(work))


def serve(file: Path, port: int, units: str | None, ready: Callable[[str], None]) -> None:
    """Until Ctrl-C. With port 0 the system chooses one. `ready` is given the address."""
    sockets, versions = _listen(port), Versions(file, units)
    threads = {panel: ThreadPoolExecutor(count) for panel, count in _THREADS.items()}
    try:
        versions.subject()  # so that a bad file is refused in the terminal
        routes: Any = [("/(.*)", _Handler, {"versions": versions, "threads": threads})]
        asyncio.run(_run(web.Application(routes), sockets, ready))
    finally:
        for pool in threads.values():
            pool.shutdown(wait=False, cancel_futures=True)
        for one in sockets:
            one.close()
        versions.close()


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
    application: web.Application, sockets: list[socket.socket], ready: Callable[[str], None]
) -> None:
    logging.getLogger("tornado.access").setLevel(logging.ERROR)  # a refusal is no fault of ours
    http = httpserver.HTTPServer(application, max_body_size=_LONGEST_REQUEST)
    http.add_sockets(sockets)
    ready(f"http://{_ADDRESS}:{sockets[0].getsockname()[1]}/")
    try:
        await asyncio.Event().wait()
    finally:
        http.stop()
