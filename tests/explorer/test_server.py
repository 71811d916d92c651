"""Whom the explorer's server answers, and what its command refuses."""

import http.client
import importlib.util
import re
import socket
from urllib.parse import urlsplit

import pytest

from support.explorer import serving
from support.studies import CONFIGS

SLOTTER = CONFIGS / "slotter.toml"


@pytest.mark.slow
def test_the_server_answers_only_its_own_page_under_its_own_name(monkeypatch):
    monkeypatch.setenv("BOKEH_RESOURCES", "cdn")

    def asked(path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
        connection.request("POST" if body else "GET", path, body, headers)
        with connection.getresponse() as response:
            found = response.status, response.read().decode()
        connection.close()
        return found

    with serving(SLOTTER) as address:
        port = urlsplit(address).port
        assert address == f"http://127.0.0.1:{port}/"
        for host in f"127.0.0.1:{port}", f"localhost:{port}", "localhost:9":  # one is forwarded
            assert asked("/", Host=host)[0] == 200
            assert asked("/study", '{"address": ""}', Host=host, Origin=f"http://{host}")[0] == 200
        for host in f"elsewhere.example:{port}", f"localhost.example:{port}":
            assert asked("/", Host=host) == (
                403,
                "The explorer answers only to the names 127.0.0.1 and localhost.",
            )
        for origin in "http://elsewhere.example", f"http://127.0.0.1:{port + 1}", "null":
            for request in ("/",), ("/study", '{"address": ""}'):
                status, reason = asked(*request, Origin=origin)
                assert status == 403 and "no other site's" in reason
        for path in "/slotter.toml", "/../server.py", "/page/page.js":
            assert asked(path)[0] == 404
        assert asked("/view", "{")[0] == 400
        for script in re.findall('src="(.*?)"', asked("/")[1]):
            assert len(asked(f"/{script}")[1]) > 1000


def test_a_busy_port_is_named(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        run = cli("explore", SLOTTER, "--port", port)
    assert run.status == 2
    assert f"Port {port} is in use" in run.err


@pytest.mark.parametrize("name", ["bad.toml", "bad.nc", "bad.txt"])
def test_a_bad_file_is_named(cli, tmp_path, name):
    (tmp_path / name).write_text("no study")
    run = cli("explore", name, "--no-browser")
    assert run.status == 2
    assert name in run.err


def test_the_missing_extra_is_named(cli, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda n: None if n == "bokeh" else find(n))
    run = cli("explore", SLOTTER)
    assert run.status == 2
    assert "cranksweep[explore]" in run.err
