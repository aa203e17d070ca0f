import os

import pytest

from tests.command import hil


@pytest.fixture
def amp(tmp_path, monkeypatch):
    """A new chip in the folder `amp`, with one worker."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HIL_LOCK_DIR", str(tmp_path / "locks"))
    monkeypatch.setattr(os, "cpu_count", lambda: 1)
    hil("new-chip", "amp")
