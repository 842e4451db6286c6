"""Runs the tests of this folder inside QGIS Desktop, each as a case of its own.

Two pytests load this file. The outer one is the one that you start. It starts QGIS once, with the ZIP installed and an
inner pytest in it. It sends the name of each test down a pipe, and shows the reports that come back as its own.
QGIS is started again only after a test has crashed it or has unloaded the plugin.

The fixture `user` and the helpers are in `tests/panel.py`.
"""

import faulthandler
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import desktop

HERE = Path(__file__).parent
PIPES = "ISOCOVER_TEST_PIPES"  # the environment variable that tells the inner pytest its two file descriptors
TEST_SECONDS = 300  # after which a test is taken to hang
RUN_SECONDS = 3600  # after which QGIS is ended, whatever it is doing
LOG_LETTERS = 6000  # of QGIS's output, shown after a crash
INSIDE = PIPES in os.environ

if INSIDE:
    from panel import user  # noqa: F401


class DesktopModule(pytest.Module):
    def collect(self):
        pytest.importorskip("qgis.core", reason="needs QGIS's Python")
        return super().collect()


def pytest_pycollect_makemodule(module_path, parent):
    return DesktopModule.from_parent(parent, path=module_path)


def pytest_configure(config):
    config.pluginmanager.register(Inner(config) if INSIDE else Outer())


class Outer:
    def __init__(self):
        self.qgis = None

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_protocol(self, item, nextitem):
        if HERE not in item.path.parents:
            return None
        if self.qgis is None:
            files = {str(each.path) for each in item.session.items if HERE in each.path.parents}
            self.qgis = Qgis(sorted(files), item.config.getoption("tbstyle"))
        item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
        for report in self._reports(item):
            item.ihook.pytest_runtest_logreport(report=report)
        item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
        if nextitem is None or HERE not in nextitem.path.parents:
            self.pytest_sessionfinish()
        return True

    def pytest_sessionfinish(self):
        if self.qgis is not None:
            self.qgis.close()
            self.qgis = None

    def _reports(self, item):
        reply = self.qgis.run(item.nodeid)
        if reply is None:
            text = f"QGIS ended during this test. Its last output was:\n{self.qgis.last_output()}"
            self.pytest_sessionfinish()
            return [pytest.TestReport(item.nodeid, item.location, {}, "failed", text, "call")]
        if reply["restart"]:
            self.pytest_sessionfinish()
        reports = []
        for data in reply["reports"]:
            if isinstance(data["longrepr"], list):  # JSON has made a list of the tuple that says why a test is skipped
                data["longrepr"] = tuple(data["longrepr"])
            reports.append(item.config.hook.pytest_report_from_serializable(config=item.config, data=data))
        return reports


class Qgis:
    """QGIS Desktop, with the inner pytest waiting in it."""

    def __init__(self, files, traceback_style):
        self._home = tempfile.TemporaryDirectory(prefix="isocover-desktop-")
        self._log = Path(self._home.name) / "output.log"
        read_request, write_request = os.pipe()
        read_reply, write_reply = os.pipe()
        arguments = ["pytest", "-q", f"--tb={traceback_style}", "-p", "no:cacheprovider", "-p", "no:faulthandler"]
        with self._log.open("w") as log, pytest.MonkeyPatch.context() as patch:
            patch.setenv(PIPES, f"{read_request} {write_reply}")
            self._process = desktop.start_desktop(
                Path(self._home.name),
                [*arguments, *files],
                RUN_SECONDS,
                stdout=log,
                stderr=subprocess.STDOUT,
                pass_fds=(read_request, write_reply),
            )
        os.close(read_request)
        os.close(write_reply)
        self._requests = os.fdopen(write_request, "wb", buffering=0)
        self._replies = os.fdopen(read_reply)

    def run(self, test_id):
        """Return None if QGIS ends before the test does."""
        try:
            self._requests.write(f"{test_id}\n".encode())
        except BrokenPipeError:
            return None
        line = self._replies.readline()
        return json.loads(line) if line else None

    def last_output(self):
        return self._log.read_text(errors="replace")[-LOG_LETTERS:]

    def close(self):
        self._requests.close()  # which ends the inner loop
        self._process.wait()
        self._replies.close()
        self._home.cleanup()


class Inner:
    def __init__(self, config):
        self.config = config
        self.reports = []

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session):
        items = {item.nodeid: item for item in session.items}
        plugin = sys.modules["isocover"]
        output = os.dup(sys.__stderr__.fileno())  # a copy, which pytest does not capture
        faulthandler.enable(output)
        read_request, write_reply = map(int, os.environ[PIPES].split())
        with os.fdopen(read_request) as requests, os.fdopen(write_reply, "w") as replies:
            for line in requests:
                self.reports = []
                faulthandler.dump_traceback_later(TEST_SECONDS, exit=True, file=output)
                self.config.hook.pytest_runtest_protocol(item=items[line.rstrip("\n")], nextitem=None)
                faulthandler.cancel_dump_traceback_later()
                # After a reload, the tests' imports would be of other modules than the plugin's.
                reply = {"reports": self.reports, "restart": sys.modules.get("isocover") is not plugin}
                print(json.dumps(reply), file=replies, flush=True)
        return True

    def pytest_runtest_logreport(self, report):
        self.reports.append(self.config.hook.pytest_report_to_serializable(config=self.config, report=report))
