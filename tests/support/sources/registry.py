"""A schema registry on loopback, with as much of Confluent's API as serializers and readers use.

It is a stand-in that a test can take down. TEST_SCHEMA_REGISTRY puts a real one behind it.
"""

import json
import os
import re
import threading
import urllib.error
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

from confluent_kafka.schema_registry import SchemaRegistryClient

from tests.support.processes import LOOPBACK

_MEDIA_TYPE = "application/vnd.schemaregistry.v1+json"
_HTTP = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class SchemaRegistry:
    """Use as a context manager. While `failure` is an HTTP status, every request gets it."""

    def __init__(self):
        self.failure = None
        self._schemas, self._subjects = [], {}
        self._server = ThreadingHTTPServer((LOOPBACK, 0), _Handler)
        self._server.answer = self._answer
        self.url = f"http://{LOOPBACK}:{self._server.server_port}"
        self.toml = f'schema_registry.url = "{self.url}"\n'

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def client(self):
        return SchemaRegistryClient({"url": self.url})

    def _answer(self, path, body):
        if self.failure:
            return self.failure, {"error_code": self.failure, "message": "out of order"}
        if real := os.environ.get("TEST_SCHEMA_REGISTRY"):
            return _asked(real + path, body)
        path = urlsplit(path).path
        if found := re.fullmatch(r"/schemas/ids/(\d+)", path):
            known = dict(enumerate(self._schemas, 1)).get(int(found[1]))
            return (200, known) if known else (404, {"error_code": 40403, "message": "Schema not found"})
        if found := re.fullmatch(r"/subjects/([^/]+)(?:/versions(?:/(\d+))?)?", path):
            subject = unquote(found[1])
            versions = self._subjects.setdefault(subject, [])
            schema = json.loads(body) if body else versions[int(found[2]) - 1]
            for listing in (self._schemas, versions):
                listing += [schema] * (schema not in listing)
            place = {"id": self._schemas.index(schema) + 1, "version": versions.index(schema) + 1}
            return 200, schema | place | {"subject": subject}
        return 404, {"error_code": 404, "message": "HTTP 404 Not Found"}


def _asked(url, body):
    try:
        with _HTTP.open(
            urllib.request.Request(url, body, {"Content-Type": _MEDIA_TYPE}), timeout=60
        ) as answer:
            return answer.status, json.load(answer)
    except urllib.error.HTTPError as refusal:
        return refusal.code, json.loads(refusal.read() or "{}")


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))) or None
        status, answer = self.server.answer(self.path, body)
        text = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Type", _MEDIA_TYPE)
        self.send_header("Content-Length", str(len(text)))
        self.end_headers()
        self.wfile.write(text)

    do_POST = do_GET

    def log_message(self, *_):
        pass
