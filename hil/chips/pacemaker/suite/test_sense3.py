"""The tests of the first sense channel, on channel 3."""

import pytest

from hil.chips.pacemaker.suite.test_sense import *  # noqa: F403


@pytest.fixture  # type: ignore[no-redef]
def channel() -> int:
    return 3
