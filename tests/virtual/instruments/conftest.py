import pytest

from tests.virtual.instruments.wires import Wires


@pytest.fixture
def wires():
    return Wires()
