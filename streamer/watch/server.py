"""Serve the page. It is read-only, loads nothing from elsewhere, and answers only to its own names."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from ipaddress import ip_address
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from streamer.errors import ConfigError
from streamer.text import shown
from streamer.watch.rendering import Query, render
from streamer.watch.watcher import Read, Watcher
from streamer.worker import listening

_FILES = {"/page.css": "text/css", "/page.js": "text/javascript", "/icon.svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self';"
    " connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


@contextmanager
def serve_page(
    read: Read,
    listen: str = "127.0.0.1:0",
    *,
    title: str = "",
    warn: Callable[[], str] = str,
    host_names: Collection[str] = (),
) -> Iterator[str]:
    """Yields the page's address at once.

    A thread calls `read` for the summaries every few seconds, and then `warn` for a line to show above them.
    """
    host, port = _address(listen)
    names = {"localhost", host.lower(), *(name.lower() for name in host_names)}
    watcher = Watcher(read, warn)

    class Handler(BaseHTTPRequestHandler):
        timeout = 30

        def do_GET(self) -> None:
            path, _, query = self.path.partition("?")
            if not _is_ours(self.headers.get("Host", ""), names, _is_loopback(host)):
                self._answer(403, "text/plain", "This is not one of the page's names. See --allow-host.\n")
            elif path in _FILES:
                text = files("streamer.watch").joinpath(f"page{path}").read_text(encoding="utf-8")
                self._answer(200, _FILES[path], text)
            elif path == "/":
                asked = dict(parse_qsl(query))
                wanted = Query(*(asked.get(field, "") for field in Query._fields))
                self._answer(200, "text/html", render(watcher.sight, wanted, title))
            else:
                self._answer(404, "text/plain", "The page is at /\n")

        def _answer(self, status: int, kind: str, text: str) -> None:
            body = text.encode(errors="backslashreplace")
            self.send_response(status)
            own = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
            for name, value in (own | _HEADERS).items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: Any) -> None:
            """Each open page asks every two seconds."""

    with listening((host, port), Handler, "--listen") as address, watcher:
        yield f"http://{address}/"


def _address(listen: str) -> tuple[str, int]:
    host, _, port = listen.rpartition(":")
    if not (port.isascii() and port.isdecimal() and len(port) <= 5 and int(port) < 2**16):
        raise ConfigError(f"--listen: expected HOST:PORT, got {shown(listen)}")
    return host.strip("[]") or "127.0.0.1", int(port)


def _is_ours(header: str, names: set[str], is_local: bool) -> bool:
    """A stranger's site can point its own name at this address, and its scripts could then read the page.

    An address cannot be borrowed like that. The port is left out, as a tunnel changes it.
    """
    try:
        name = urlsplit(f"//{header}").hostname or ""
        return name in names or ip_address(name).is_loopback or not is_local
    except ValueError:
        return False


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
