"""Fixtures that tests/lab shares with the plugin's tests."""

import sys

import pytest
from _pytest.pytester import SysModulesSnapshot

from tests.lab.jobs import Project


@pytest.fixture
def project(request, monkeypatch, tmp_path):
    def forget_only_tests(_):
        """pytester would unload all that a run imported, and NumPy's parts load only once."""
        sys.modules.pop("test_die", None)

    monkeypatch.setattr(SysModulesSnapshot, "restore", forget_only_tests)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setenv("HIL_LOCK_DIR", str(tmp_path / "locks"))
    for name in "HIL_BENCH", "HIL_WAIT":
        monkeypatch.delenv(name, raising=False)
    project = Project(request.getfixturevalue("pytester"))
    yield project
    for job in project.started:
        job.kill()
        job.communicate()
