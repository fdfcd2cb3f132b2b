"""Debian's Apache with mod_wsgi, which gives each application a sub-interpreter."""

import os
import socket
import tempfile
import threading
import urllib.request
from pathlib import Path

import pytest

from observing import has_old_samples, watch_until
from support import report, started, wait_until

MODULES = Path("/usr/lib/apache2/modules")
CONFIGURATION = """
ServerName localhost
ServerRoot {folder}
PidFile pid
ErrorLog error.log
Listen 127.0.0.1:{port}
User nobody
Group nogroup
LoadModule mpm_event_module {modules}/mod_mpm_event.so
LoadModule authz_core_module {modules}/mod_authz_core.so
LoadModule wsgi_module {modules}/mod_wsgi.so
WSGISocketPrefix {folder}/socket
WSGIDaemonProcess site threads=4 python-path={folder}
WSGIProcessGroup site
WSGIScriptAlias /shop {folder}/shop.wsgi
WSGIScriptAlias /blog {folder}/blog.wsgi
"""
APPLICATION = """import os
{data}
def application(environ, start):
    {step}
    start("200 OK", [("Content-Type", "text/plain")])
    return [str(os.getpid()).encode()]
"""
APPLICATIONS = {
    "blog": {"data": "POSTS = [{'text': str(n) * 20} for n in range(100_000)]", "step": "pass"},
    "shop": {"data": "SESSIONS = {}", "step": "SESSIONS[len(SESSIONS)] = bytearray(30_000)"},
}

pytestmark = pytest.mark.skipif(
    not (MODULES / "mod_wsgi.so").exists(), reason="libapache2-mod-wsgi-py3 is not installed"
)


class Site:
    def __init__(self, master, port):
        self.master, self.port = master, port

    def get(self, name):
        """Returns the pid of the process that answered, or None."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(f"http://127.0.0.1:{self.port}/{name}", timeout=30) as response:
                return int(response.read())
        except OSError:
            return None


@pytest.fixture
def site():
    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    # Started by root, Apache becomes a user who cannot enter pytest's folders.
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o755)
        folder = Path(name)
        for module, parts in APPLICATIONS.items():
            (folder / f"{module}.py").write_text(APPLICATION.format(**parts))
            (folder / f"{module}.wsgi").write_text(f"from {module} import application")
        configuration = folder / "httpd.conf"
        configuration.write_text(CONFIGURATION.format(folder=folder, port=port, modules=MODULES))
        command = ["/usr/sbin/apache2", "-f", configuration, "-DNO_DETACH"]
        with started(*command) as master:
            site = Site(master.pid, port)
            wait_until(lambda: site.get("blog"))
            yield site
            master.terminate()
            master.wait()


def test_each_application_has_its_own_cause(site):
    (daemon,) = {site.get("shop") for _ in range(500)}
    for found in (report("analyze", daemon), report("analyze", "--workers", "--pid", site.master)):
        assert not found["partial"]
        assert "preload" not in found.get("service", {})
        causes = [(cause.get("holder"), cause.get("interpreter")) for cause in found["causes"]]
        assert causes[:2] == [("blog.POSTS", 1), ("shop.SESSIONS", 2)]
    assert site.get("shop") == daemon


def test_watch_sees_the_line_in_an_application(site, tmp_path):
    daemon = site.get("shop")
    done = threading.Event()

    def browse():
        while not done.wait(0.01):
            site.get("shop")

    client = threading.Thread(target=browse)
    client.start()
    try:
        found = watch_until(has_old_samples(10), daemon, tmp_path)
    finally:
        done.set()
        client.join()
    cause = found["causes"][0]
    assert (cause["holder"], cause["interpreter"]) == ("shop.SESSIONS", 2)
    frame = cause["stacks"][0]["frames"][0]
    assert (frame["function"], frame["line"]) == ("application", 4)
