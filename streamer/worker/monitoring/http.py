"""`/metrics` and the probes, served from threads of their own."""

import logging
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from typing import Any
from urllib.parse import urlsplit

from prometheus_client import CollectorRegistry, MetricsHandler

from streamer.config import MetricsConfig
from streamer.errors import Failure
from streamer.worker.monitoring.logs import log


@contextmanager
def serve(
    config: MetricsConfig, metrics: CollectorRegistry, probes: dict[str, Callable[[], bool]]
) -> Iterator[str]:
    """Yields the address that it listens on, or "" if the configuration asks for none."""
    if not config.listen:
        yield ""
        return

    class Handler(MetricsHandler):
        registry = metrics
        timeout = 30

        def do_GET(self) -> None:
            path = urlsplit(self.path).path
            if path == "/metrics":
                super().do_GET()
            elif path in probes:
                self._answer(*((200, "ok") if probes[path]() else (503, "not now")))
            else:
                self._answer(404, f"try /metrics, {', '.join(probes)}")

        def _answer(self, status: int, text: str) -> None:
            self.send_response(status)
            self.send_header("Content-Type", "text/plain")
            self.end_headers()
            self.wfile.write(f"{text}\n".encode())

    with listening(config.address, Handler, "metrics.listen") as address:
        yield address


@contextmanager
def listening(address: tuple[str, int], handler: type[BaseHTTPRequestHandler], setting: str) -> Iterator[str]:
    """Yields HOST:PORT, with the port that was picked for 0. `setting` is where the user gave the address."""
    host, port = address
    shown_host = f"[{host}]" if ":" in host else host

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, request: Any, client_address: Any) -> None:
            if not isinstance(error := sys.exception(), OSError):  # a client that hangs up is no news
                log("http", logging.ERROR, detail=repr(error))

    try:
        server = Server(address, handler)
    except OSError as error:
        raise Failure(f"{setting}: cannot listen on {shown_host}:{port}: {error.strerror}") from None
    with server:
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"{shown_host}:{server.server_port}"
        finally:
            server.shutdown()
