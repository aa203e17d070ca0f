import os
from pathlib import Path

import pytest
from hypothesis import settings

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
