import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from refrac_fast.editor.server import make_app

EDIT = "/secret/api/shots/0/edit"
SET = {"action": "set", "phase": "P", "times": [[3, 2.75]]}


@pytest.fixture
def client(editor):
    with editor() as api:
        yield make_app(api, "secret").test_client()


def test_only_the_token_on_loopback_from_its_own_page_is_let_in(client):
    assert client.get("/?token=secret").status_code == 200
    for path in ("/", "/?token=wrong", "/?token=é", "/api/line", "/wrong/api/line", "/page/main.js"):
        assert client.get(path).status_code == 403
    for host in ("example.test", "localhost.example.test:80"):
        assert client.get("/secret/api/line", headers={"Host": host}).status_code == 403
    for origin in ("http://example.test", "http://localhost:1", "null"):
        assert client.post(EDIT, json=SET, headers={"Origin": origin}).status_code == 403
    assert client.get("/secret/api/status").json["unsaved"] == 0
    tunnel = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    assert client.post(EDIT, json=SET, headers=tunnel).json["changed"] == 1


def test_nothing_is_served_but_the_page_and_the_shots(client):
    assert client.get("/secret/page/main.js").mimetype == "text/javascript"
    for path in ("page/__init__.py", "page/../server.py", "page/..%2Fserver.py", "picks.csv", "api/shots/2/samples"):
        assert client.get(f"/secret/{path}").status_code == 404


def test_a_bad_edit_changes_nothing(client):
    wrong = [{"times": times} for times in ([[60, 1]], [[-1, 1]], [[3, -1]], [[3, float("nan")]], [[3, "1"]], [3], 3)]
    for changes in (*wrong, {"phase": ""}, {"phase": 1}, {"sigma": 0}, {"action": "x"}):
        assert client.post(EDIT, json=SET | changes).status_code == 400, changes
    assert client.post(EDIT, json=[]).status_code == 400
    assert client.get("/secret/api/status").json["unsaved"] == 0


def test_a_port_in_use_is_reported(sections, picks_file, refrac):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = refrac("edit", *sections, "--picks", picks_file, "--port", taken.getsockname()[1])
    assert done.status == 2 and "--port" in done.err


@pytest.mark.skipif(sys.platform == "win32", reason="sends Ctrl-C as a signal")
def test_a_killed_editor_loses_no_edit(sections, picks_file):
    @contextmanager
    def started():
        command = [sys.executable, "-m", "refrac_fast", "edit", *sections, "--picks", picks_file, "--no-browser"]
        # A test run in the background inherits an ignored Ctrl-C.
        options = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), "text": True}
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options) as process:
            try:
                address = urlsplit(process.stdout.readline().split()[-1])
                assert address.hostname == "127.0.0.1"
                yield process, HTTPConnection(address.netloc), f"/{address.query.removeprefix('token=')}/api"
            finally:
                process.kill()

    with started() as (_, connection, api):
        body = '{"action": "set", "phase": "P", "times": [[3, 2.75]]}'
        connection.request("POST", f"{api}/shots/0/edit", body, {"Content-Type": "application/json"})
        assert connection.getresponse().status == 200
    with started() as (process, connection, api):
        connection.request("POST", f"{api}/save")
        assert connection.getresponse().status == 200
        process.send_signal(signal.SIGINT)
        assert "Recovered 1 unsaved edit" in process.communicate()[1] and process.returncode == 0
    assert ",2.75," in picks_file.read_text()
