import os
from pathlib import Path

import pytest
from hypothesis import settings

from hil.virtual.fixture import Fixture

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
