import pytest

from tests.instruments.rack import racked


@pytest.fixture
def rack():
    with racked() as rack:
        yield rack
