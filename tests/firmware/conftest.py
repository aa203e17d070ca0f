import pytest

from hil.virtual.board import VirtualBoard
from tests.firmware.micropython_board import MicroPythonBoard, interpreter


@pytest.fixture
def micropython():
    """Makes boards, and ends their interpreters after the test."""
    interpreter()
    boards = []

    def make(*arguments):
        boards.append(MicroPythonBoard(*arguments))
        return boards[-1]

    yield make
    for board in boards:
        board.close()


@pytest.fixture(params=["quick", "micropython"])
def board(request):
    return VirtualBoard if request.param == "quick" else request.getfixturevalue("micropython")
