"""`hil firmware install`, with the real mpremote."""

import re
from contextlib import ExitStack, closing

import pytest
from typer.testing import CliRunner

from hil.cli import firmware
from hil.errors import InputError
from hil.firmware.version import VERSION
from hil.virtual.server import Server
from hil_instruments.errors import LinkError
from tests.firmware.micropython_board import FIRMWARE
from tests.firmware.repl_board import ReplBoard
from tests.virtual.board.bench import OFF, line


@pytest.fixture
def plug_in(tmp_path):
    with ExitStack() as stack:

        def plug_in(**options):
            board = stack.enter_context(closing(ReplBoard(tmp_path, **options)))
            server = stack.enter_context(Server())
            board.port = f"socket://127.0.0.1:{server.add(board)}"
            return board

        yield plug_in


def install(*arguments):
    result = CliRunner().invoke(firmware.app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[!_]*.py")}


def test_a_blank_board_is_installed_and_then_updated_while_it_runs(plug_in, tmp_path, monkeypatch):
    board = plug_in()
    assert f"Firmware {VERSION} is running on board VIRTUAL" in install("--port", board.port)
    assert contents(tmp_path) == contents(FIRMWARE)

    board.feed(line("1 hello 1") + line("2 setup gate 1000") + line("3 carrier on"))
    assert board.pins.carrier
    (tmp_path / "switches.py").write_text("an older one")
    board.fails_on = b"'switches.py','wb'"
    with pytest.raises(LinkError, match=r"mpremote failed \(.*No space left.*install again"):
        install("--port", board.port)
    assert board.pins.state == OFF
    assert not (tmp_path / "version.py").exists()  # so the mixture cannot start

    board.fails_on = None
    monkeypatch.setattr("hil.bench.reader.install.find_port", lambda: board.port)
    monkeypatch.setattr("hil.firmware.version.VERSION", "99.0")
    with pytest.raises(LinkError, match=f"runs firmware {VERSION} after 99.0 was copied"):
        install()
    assert contents(tmp_path) == contents(FIRMWARE)


def test_a_micropython_with_a_known_fault_is_installed_with_a_warning(plug_in, monkeypatch):
    monkeypatch.setattr("hil.bench.reader.install.known_fault", lambda it: f"{it} is faulty")
    said = install("--port", plug_in().port)
    assert re.search(r"Warning: 1\.\d+\.\d+ is faulty\nFirmware .* is running", said)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "another program, whose main.py would be overwritten"),
        ({"machine": "Raspberry Pi Pico2 with RP2350"}, "use a Pico with an RP2040"),
        ({"rp2_has": "PIO"}, "has no rp2.DMA"),
    ],
)
def test_a_wrong_board_is_left_untouched(plug_in, tmp_path, options, message):
    (tmp_path / "main.py").write_text("# Waters the plants.")
    with pytest.raises(InputError, match=message):
        install("--port", plug_in(**options).port)
    assert contents(tmp_path) == {"main.py": b"# Waters the plants."}


def test_a_port_that_is_not_there(tmp_path):
    with pytest.raises(LinkError, match="failed to access"):
        install("--port", str(tmp_path / "ttyACM0"))
