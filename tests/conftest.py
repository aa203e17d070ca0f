import os
import sys
from pathlib import Path

import pytest
from _pytest.pytester import SysModulesSnapshot
from hypothesis import settings

from hil.virtual.fixture import Fixture
from tests.jobs import Project

pytest_plugins = ["pytester"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public captures that are not part of the project."""
    folder = os.environ.get("HIL_REFERENCE_DATA")
    if not folder:
        pytest.skip("set HIL_REFERENCE_DATA to the folder of reference captures")
    return Path(folder)


@pytest.fixture(autouse=True)
def no_overstress(monkeypatch):
    """No test may take a virtual die beyond its ratings. One that means to clears the list."""
    fixtures, set_up = [], Fixture.__init__

    def noted(self, *arguments):
        set_up(self, *arguments)
        fixtures.append(self)

    monkeypatch.setattr(Fixture, "__init__", noted)
    yield
    assert not [stress for fixture in fixtures for stress in fixture.overstress]


@pytest.fixture
def project(request, monkeypatch, tmp_path):
    """A user's folder of tests."""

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
