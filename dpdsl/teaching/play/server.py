"""The editor's web server. It answers only this machine, and only at an address that holds a random token."""

from __future__ import annotations

import base64
import hashlib
import json
import secrets
import socket
import sys
import threading
from contextlib import suppress
from dataclasses import asdict
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any

from dpdsl.errors import InputError
from dpdsl.support.shipped import shipped_names, shipped_text
from dpdsl.teaching import assembly
from dpdsl.teaching.play.archive import Archive
from dpdsl.teaching.play.draft import PARTS, Draft
from dpdsl.teaching.play.params import Preset
from dpdsl.teaching.play.worker import SECONDS, Worker

_ADDRESS = "127.0.0.1"
MOST_BYTES, _MOST_DISCARDED_BYTES = 1 << 16, 1 << 24


class Playground(ThreadingTCPServer):
    """`seconds` limits both the sending of a request and the work on it. Drafts are kept in `folder`."""

    daemon_threads = True
    allow_reuse_address = sys.platform != "win32"  # there it would let another program share the port

    def __init__(
        self, opening: Draft, preset: Preset, port: int = 0, seconds: float = SECONDS, folder: Path | None = None
    ) -> None:
        self.worker: Worker | None = None
        try:
            super().__init__((_ADDRESS, port), _Handler)
        except OSError as error:
            raise InputError(f"cannot listen on port {port}: {error.strerror}; --port 0 takes any free one") from None
        port = self.server_address[1]
        self.hosts = {f"{name}:{port}".removesuffix(":80") for name in (_ADDRESS, "localhost")}
        self.token, self.seconds = secrets.token_urlsafe(24), seconds
        self.url = f"http://{_ADDRESS}:{port}/{self.token}/"
        self._opening, self.archive = opening, Archive(folder, opening) if folder else None
        self._script = assembly.script("text.js", "fields.js", "drafts.js", "editor.js")
        # Only the editor's own script runs, so markup in a recurrence could do nothing even if it were not escaped.
        digest = base64.b64encode(hashlib.sha256(self._script.encode()).digest()).decode()
        self.policy = (
            f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; img-src data:; "
            "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
        )
        self.worker = Worker(preset, seconds)

    def editor(self) -> str:
        choices = {
            "opening": asdict(self._opening),
            "shipped": {name: shipped_text(name) for name in shipped_names()},
            "drafts": self.archive.listed() if self.archive else [],
        }
        return assembly.rendered("editor", choices=choices, style=assembly.style("editor.css"), script=self._script)

    def reply(self, route: str, draft: Draft, fields: dict[str, Any]) -> dict[str, Any]:
        if route in PARTS:
            assert self.worker
            return self.worker.answer(draft, route)
        try:
            if self.archive and route == "keep":
                self.archive.keep(fields.get("id"), draft)
            if self.archive and (identity := fields.get("replaces" if route == "keep" else "id")):
                self.archive.discard(identity)
        except (OSError, ValueError) as error:
            return {"error": str(error)}
        return {}

    def server_close(self) -> None:
        super().server_close()
        if self.worker:
            self.worker.close()


class _Refusal(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        self.status, self.reason = status, reason


class _Handler(BaseHTTPRequestHandler):
    server: Playground
    disable_nagle_algorithm = True

    def handle(self) -> None:
        # A socket's timeout starts again with each byte, so it would not stop a request that trickles in.
        self.connection.settimeout(2 * self.server.seconds)
        deadline = threading.Timer(self.server.seconds, self._stop_reading)
        deadline.daemon = True
        deadline.start()
        try:
            with suppress(OSError):  # the browser has gone
                super().handle()
        finally:
            deadline.cancel()

    def _stop_reading(self) -> None:
        with suppress(OSError):
            self.connection.shutdown(socket.SHUT_RD)

    def do_GET(self) -> None:
        try:
            self._route("")
            self._send(HTTPStatus.OK, "text/html", self.server.editor())
        except _Refusal as refusal:
            self._send(refusal.status, "text/plain", refusal.reason)

    def do_POST(self) -> None:
        try:
            reply = self.server.reply(self._route(*PARTS, "keep", "discard"), *self._draft())
            self._send(HTTPStatus.OK, "application/json", json.dumps(reply))
        except _Refusal as refusal:
            self._send(refusal.status, "text/plain", refusal.reason)
            if refusal.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
                self._discard_the_rest()

    def _discard_the_rest(self) -> None:
        """Closing with bytes unread would reset the connection, and the browser would never show the refusal."""
        self.connection.shutdown(socket.SHUT_WR)
        for _ in range(_MOST_DISCARDED_BYTES // MOST_BYTES):
            if not self.rfile.read(MOST_BYTES):
                break

    def _route(self, *routes: str) -> str:
        """Another site can point its name at 127.0.0.1, but then the browser sends that name as the host."""
        hosts, origin = self.headers.get_all("Host", []), self.headers["Origin"]
        if len(hosts) != 1 or hosts[0].lower() not in self.server.hosts or origin not in (None, f"http://{hosts[0]}"):
            raise _Refusal(HTTPStatus.FORBIDDEN, "dpdsl play answers only its own page")
        token, _, route = self.path.partition("?")[0].removeprefix("/").partition("/")
        if not secrets.compare_digest(token.encode(), self.server.token.encode()):
            raise _Refusal(HTTPStatus.FORBIDDEN, "open the address that dpdsl play printed; each run has a new one")
        if route not in routes:
            raise _Refusal(HTTPStatus.NOT_FOUND, "there is no such page")
        return route

    def _draft(self) -> tuple[Draft, dict[str, Any]]:
        """The draft that was sent, and all the request's fields."""
        length = self.headers.get("Content-Length", "")
        if not (length.isascii() and length.isdigit()):
            raise _Refusal(HTTPStatus.LENGTH_REQUIRED, "the request does not give its length")
        if len(length) > 9 or int(length) > MOST_BYTES:
            reason = f"the recurrence, params and sequences may take {MOST_BYTES >> 10} KiB in all"
            raise _Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, reason)
        body = self.rfile.read(int(length))
        if len(body) < int(length):
            raise _Refusal(HTTPStatus.REQUEST_TIMEOUT, "the request did not arrive in time")
        try:
            fields = json.loads(body)
            return Draft.from_json(fields), fields
        except (ValueError, RecursionError):
            raise _Refusal(HTTPStatus.BAD_REQUEST, "the request is not a draft from the editor") from None

    def _send(self, status: HTTPStatus, kind: str, text: str) -> None:
        body = text.encode("utf-8", "backslashreplace")
        self.send_response(status)
        for name, value in {
            "Content-Type": f"{kind}; charset=utf-8",
            "Content-Length": str(len(body)),
            "Content-Security-Policy": self.server.policy,
            "Cache-Control": "no-store",
            "Referrer-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
        }.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Each keystroke is a request, and its path holds the token."""
