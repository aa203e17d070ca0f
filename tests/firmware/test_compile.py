import subprocess

import mpy_cross
import pytest

from tests.firmware.micropython_board import FIRMWARE


@pytest.mark.parametrize("source", sorted(FIRMWARE.glob("*.py")), ids=lambda path: path.name)
def test_it_compiles_for_the_pico(source, tmp_path):
    output = tmp_path / "out.mpy"
    compiler = mpy_cross.run("-march=armv6m", "-o", output, source, stderr=subprocess.PIPE)
    assert (compiler.communicate()[1], compiler.returncode) == (b"", 0)
    assert output.read_bytes().startswith(b"M")
