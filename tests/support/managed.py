"""A broker with a managed service's rules for topics and logins, and the token server behind it."""

import base64
import hashlib
import hmac
import json
import subprocess
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from streamer.testing import LOOPBACK, free_port
from tests.support import jars
from tests.support.broker import Broker
from tests.support.secured import tls_settings

CLIENT_ID, SECRET = "madeup", "made-up-secret-5d1e"
REGION = "eu-west-1"
REAUTHENTICATE_MS = 3000


class TokenServer(ThreadingHTTPServer):
    """Issues tokens at /token, and judges for the broker those and MSK's signed URLs.

    A token says that it lasts six seconds, so that clients ask often, but is good until it is revoked.
    """

    def __init__(self):
        super().__init__((LOOPBACK, 0), _Handler)
        self.url = f"http://{LOOPBACK}:{self.server_port}"
        self.good_tokens = set()
        self.is_issuing = True
        Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        if self.path != "/token":
            self._answer(200 if body in self.server.good_tokens or is_signed_for_msk(body) else 401, {})
        elif (
            self.headers["Authorization"]
            != f"Basic {base64.b64encode(f'{CLIENT_ID}:{SECRET}'.encode()).decode()}"
        ):
            self._answer(401, {"error": "invalid_client"})
        elif self.server.is_issuing:  # or else the connection closes with no answer
            parts = {"alg": "none"}, {"sub": "pond", "exp": int(time.time()) + 6, "jti": time.time_ns()}, {}
            token = ".".join(
                base64.urlsafe_b64encode(json.dumps(it).encode()).decode().rstrip("=") for it in parts
            )
            self.server.good_tokens.add(token)
            self._answer(200, {"access_token": token})

    def _answer(self, status, value):
        body = json.dumps(value).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def is_signed_for_msk(token):
    """Work out the URL's Signature Version 4 for ourselves. The URL is only read, never requested."""
    if "." in token:
        return False
    url = urlsplit(base64.urlsafe_b64decode(token + "==").decode())
    query = dict(parse_qsl(url.query))
    signature, _ = query.pop("X-Amz-Signature"), query.pop("User-Agent")
    scope = [query["X-Amz-Date"][:8], REGION, "kafka-cluster", "aws4_request"]
    canonical = urlencode(sorted(query.items()), quote_via=quote)
    request = f"GET\n/\n{canonical}\nhost:{url.hostname}\n\nhost\n{hashlib.sha256().hexdigest()}"
    text = [
        "AWS4-HMAC-SHA256",
        query["X-Amz-Date"],
        "/".join(scope),
        hashlib.sha256(request.encode()).hexdigest(),
    ]
    key = f"AWS4{SECRET}".encode()
    for part in (*scope, "\n".join(text)):
        key = hmac.digest(key, part.encode(), "sha256")
    return key.hex() == signature and query["Action"] == "kafka-cluster:Connect"


class ManagedBroker(Broker):
    def __init__(self, directory, tokens):
        source = jars.POM.with_name("Managed.java")
        compiler = [
            "java",
            *jars.LIGHT,
            "-m",
            "jdk.compiler/com.sun.tools.javac.Main",
        ]  # a JRE has no `javac`
        subprocess.run(
            [*compiler, "-proc:none", "-cp", jars.classpath(), "-d", directory, source], check=True
        )
        port = free_port()
        self.secure_brokers = f"{LOOPBACK}:{port}"
        self.certificate, settings = tls_settings(directory)
        listener, modules = "listener.name.sasl_ssl", "org.apache.kafka.common.security"
        settings |= {
            "create.topic.policy.class.name": "Managed$Rules",
            "sasl.enabled.mechanisms": "OAUTHBEARER,PLAIN",
            f"{listener}.connections.max.reauth.ms": REAUTHENTICATE_MS,
            f"{listener}.oauthbearer.sasl.server.callback.handler.class": "Managed$Validator",
            f"{listener}.oauthbearer.sasl.jaas.config": (
                f"{modules}.oauthbearer.OAuthBearerLoginModule required "
                f'unsecuredLoginStringClaim_sub="broker" judge="{tokens.url}/judge";'
            ),
            f"{listener}.plain.sasl.jaas.config": (
                f'{modules}.plain.PlainLoginModule required user_{CLIENT_ID}="{SECRET}";'
            ),
        }
        super().__init__(settings=settings, secure_port=port, plugins=directory)
