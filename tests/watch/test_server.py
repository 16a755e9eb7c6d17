"""What the page's server answers, and to whom."""

from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from streamer.errors import ConfigError, Failure
from streamer.watch import serve_page
from tests.watch.summaries import summary


@pytest.fixture(scope="module")
def address():
    with serve_page(lambda: {"llm": summary()}, host_names=["Pond.example"]) as url:
        yield urlsplit(url).netloc


def status(address, path="/", method="GET", **headers):
    with closing(HTTPConnection(address)) as connection:
        connection.request(method, path, headers=headers)
        return connection.getresponse().status


def test_it_listens_on_loopback_unless_told_otherwise(address):
    assert address.startswith("127.0.0.1:")


@pytest.mark.parametrize("host", ["127.0.0.1:9109", "localhost:8000", "LOCALHOST", "[::1]:1", "pond.example"])
def test_it_answers_to_its_own_names_on_any_port(address, host):
    assert status(address, Host=host) == 200


@pytest.mark.parametrize(
    "host", ["other.example", "localhost.example", "127.0.0.1.example", "192.0.2.1", "", "["]
)
def test_it_answers_to_no_other_name(address, host):
    assert status(address, Host=host) == 403


def test_it_is_read_only_and_serves_nothing_but_its_own_files(address):
    assert [status(address, method=method) for method in ("POST", "PUT", "DELETE")] == [501] * 3
    assert [status(address, path) for path in ("/page.css", "/pool.html", "/server.py")] == [200, 404, 404]
    assert status(address, "/?pool=gone&all=%ff&find=%00&other") == 200


@pytest.mark.parametrize("listen", ["localhost", "127.0.0.1:70000", "127.0.0.1:", ""])
def test_a_wrong_address_is_named(listen):
    with pytest.raises(ConfigError, match="--listen: expected HOST:PORT"), serve_page(dict, listen):
        pass


def test_a_port_in_use_is_named(address):
    with pytest.raises(Failure, match=f"--listen: cannot listen on {address}"), serve_page(dict, address):
        pass
