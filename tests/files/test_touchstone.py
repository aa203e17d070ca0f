import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.captures.s11 import analyze_s11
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
        (CLEAN.replace("MA", "MA RI"), "a.s1p", "line 1: 'ri' does not fit"),
        (CLEAN.replace("50", "-50"), "a.s1p", "'-50' does not fit"),
        (CLEAN.replace("50", "50 75"), "a.s1p", "one for each port"),
        (CLEAN.replace("S", "H"), "a.s1p", "need two ports"),
        (CLEAN + "! Port Impedance 20 0", "a.s1p", "one impedance for each port and frequency"),
        ("[Version] 2.0\n[Number of Frequencies] 3\n" + CLEAN, "a.s1p", "2 frequencies of 3"),
        ("# MHz S MA\n10 0.5 90", "a.s2p", "a row is too short"),
        ("[Version] 2.0\n[Reference] 0\n" + CLEAN, "a.s1p", "not positive"),
        ("10 0.5 90", "a.s1p", "does not give its units"),
        ("# MHz S MA R 50", "a.s1p", "no usable|not a complete"),
    ],
)
def test_refusals(tmp_path, text, name, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, name)


def matrices(z, kind):
    """Of the impedances `z`, from the definitions."""
    if kind in "GH":
        (z11, z12), (z21, z22) = z
        h = np.array([[z11 * z22 - z12 * z21, z12], [-z21, 1]]) / z22
        return h if kind == "H" else np.linalg.inv(h)
    one = np.eye(len(z))
    return {"Z": z, "Y": np.linalg.inv(z), "S": (z - one) @ np.linalg.inv(z + one)}[kind]


def cells(value, form):
    size = 20 * np.log10(abs(value)) if form == "DB" else abs(value)
    return (value.real, value.imag) if form == "RI" else (size, np.angle(value, deg=True))


@given(
    st.integers(1, 3),
    st.sampled_from("SYZGH"),
    st.sampled_from([("GHz", 1e9), ("MHz", 1e6), ("Hz", 1)]),
    st.sampled_from(["MA", "DB", "RI"]),
    st.sampled_from([50, 75]),
    st.booleans(),
    st.randoms(use_true_random=True),
)
def test_a_network_reads_back_the_same(tmp_path_factory, ports, kind, unit, form, ohm, two, random):
    ports = 2 if kind in "GH" else ports
    rng = np.random.default_rng(ports)
    z = 100 * np.eye(ports) + 20 * rng.normal(size=(2, ports, ports, 2)) @ [1, 1j]
    options = {unit[0]: "GHz", kind: "S", form: "MA", f"R {ohm}": "R 50"}
    words = [word for word, default in options.items() if word != default or random.random() < 0.5]
    lines = ["# " + " ".join(random.sample(words, len(words)))]
    if two:
        lines = ["[Version] 2.0", *lines, f"[Number of Ports] {ports}"]
        lines += ["[Two-Port Data Order] 21_12"] * (ports == 2) + ["[Network Data]"]
    for hz, each in zip((1e7, 2e7), z, strict=True):
        values = matrices(each if two and kind != "S" else each / ohm, kind)
        row = [cell for it in (values.T if ports == 2 else values).flat for cell in cells(it, form)]
        lines.append(" ".join(f"{cell:.15g}" for cell in (hz / unit[1], *row)))
    network = read(tmp_path_factory.getbasetemp(), "\n".join(lines), f"a.s{ports}p")
    assert network.frequencies_hz == pytest.approx([1e7, 2e7])
    assert network.s == pytest.approx(np.array([matrices(each / ohm, "S") for each in z]))
    assert network.z0_ohm == ohm


def impedance(tmp_path, text, name="a.s1p", **options):
    (tmp_path / name).write_text(text)
    notes = []
    analysis = analyze_s11(tmp_path / name, 15e6, notify=notes.append, **options)
    found = {m.name: m.value for m in analysis.measurements}
    return complex(found["s11.resistance"], found["s11.reactance"]), notes


@pytest.mark.parametrize(
    ("title", "comments", "ohm"),
    [
        ("", ["20 0", "30 0"], 75),
        ("", 2 * ["20 10"], 60 + 30j),
        ("! S-parameter uses the power definition\n", 2 * ["20 10"], 60 - 10j),
    ],
)
def test_hfss_gives_the_reference_in_comments(tmp_path, title, comments, ohm):
    rows = "10 0.5 0\n! Gamma ! 0 1\n! Port Impedance {}\n20 0.5 0\n! Port Impedance{}\n"
    found, notes = impedance(tmp_path, title + "# MHZ S MA\n" + rows.format(*comments))
    assert found == pytest.approx(ohm)
    assert "from the file's comments" in notes[0]


@pytest.mark.parametrize(
    ("heading", "comment"),
    [
        ("# MHz S RI R 50 75\n", ""),
        ("[Version] 2.0\n# MHz S RI\n[Number of Ports] 2\n[Reference] 50\n75\n", ""),
        ("# MHz S RI\n", "! Port Impedance 50 0\n!  75 0\n"),
        ("# MHz S RI\n", "! Port Impedance 50 0 0 0\n! 0 0 75 0\n"),
    ],
)
def test_each_port_has_its_own_reference(tmp_path, heading, comment):
    text = heading + "15 0 0 0 0 0 0 0 0\n" + comment
    assert [impedance(tmp_path, text, "a.s2p", port=n)[0] for n in (1, 2)] == [50, 75]
    assert np.isnan(read(tmp_path, text, "a.s2p").z0_ohm)


def test_half_a_matrix_and_a_block_of_information(tmp_path):
    text = (
        "[Version] 2.0\n# Hz S RI\n[Number of Ports] 2\n[Two-Port Data Order] 21_12\n"
        "[Begin Information]\nany words\n[End Information]\n[Matrix Format] Lower\n"
        "[Network Data]\n1 .1 0 .2 0 .3 0\n[End]\n"
    )
    assert read(tmp_path, text, "a.ts").s[0] == pytest.approx(np.array([[0.1, 0.2], [0.2, 0.3]]))


def test_noise_parameters_follow_a_fall_in_frequency_and_other_rows_do_not(tmp_path):
    text = "# Hz S RI\n" + "".join(f"{hz}{' 0' * 8}\n" for hz in (1, 3))
    assert len(read(tmp_path, text + "1 0.5 0.2 10 0.4\n", "a.s2p").s) == 2
    with pytest.raises(InputError, match="does not rise after 3 Hz"):
        read(tmp_path, text + f"2{' 0' * 8}\n", "a.s2p")
