import numpy as np
import pytest

from hil.errors import InputError
from hil.files.touchstone import read_touchstone

CLEAN = "# MHz S MA R 50\n10 0.5 90\n20 0.5 180\n"


def read(tmp_path, text, name="a.s1p", encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding)
    return read_touchstone(tmp_path / name)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "! 25 °C\n#hz s ri r 50\n1e7\t0\t0.5 ! first\n\n2e7\t-0.5\t0",
        "# GHz S DB R 50\n0,01 -6,0206 90\n0,02 -6,0206 180\n",
        "[Version] 2.0\n# MHz S MA R 50\n[Number of Ports] 1\n[Number of Frequencies] 2\n"
        "[Network Data]\n10 0.5 90\n20 0.5 180\n[End]\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_every_form_gives_the_same_network(tmp_path, text, encoding):
    network = read(tmp_path, text, "A.S1P", encoding)
    assert network.frequencies_hz == pytest.approx([1e7, 2e7])
    assert network.s[:, 0, 0] == pytest.approx([0.5j, -0.5], abs=1e-5)


def test_between_points_the_circle_is_followed(tmp_path):
    assert read(tmp_path, CLEAN).at(15e6)[0, 0] == pytest.approx(0.5 * np.exp(0.75j * np.pi))


def test_two_ports_are_written_by_column(tmp_path):
    network = read(tmp_path, "# Hz S RI R 75\n1 .11 0 .21 0 .12 0 .22 0\n", "a.s2p")
    assert network.at(1) == pytest.approx(np.array([[0.11, 0.12], [0.21, 0.22]]))
    assert network.z0_ohm == 75


def test_nothing_is_extrapolated(tmp_path):
    with pytest.raises(InputError, match="covers 10 MHz to 20 MHz, not 21 MHz"):
        read(tmp_path, CLEAN).at(21e6)


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (CLEAN + "30 0.5 x", "a.s1p", "line 4: 'x' is not a number"),
        (CLEAN + "30 0.5", "a.s1p", "not a complete"),
        (CLEAN + "20 0.5 0", "a.s1p", "does not rise after 20 MHz"),
        (CLEAN, "a.s2p", "number of ports"),
        (CLEAN, "a.txt", "must end in .s1p"),
        ("10 0.5 90", "a.s1p", "does not give its units"),
        ("# MHz S MA R 50", "a.s1p", "no usable|not a complete"),
    ],
)
def test_refusals(tmp_path, text, name, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, name)
