"""`hil analyze adc`, `wave`, `noise` and `s11`."""

import numpy as np
import pytest
from typer.testing import CliRunner

from hil.cli.analyze import app
from hil.errors import InputError
from tests.analysis.converter import record
from tests.command import hil, values

OVERDRIVEN = np.round(127.5 + 133 * np.sin(0.0917123 * np.arange(50_000))).clip(0, 255)


def run(*arguments):
    return CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)


def analyze(*arguments):
    return values(run(*arguments).stdout)


@pytest.fixture
def saved(tmp_path):
    def saved(samples):
        np.save(tmp_path / "a.npy", samples)
        return tmp_path / "a.npy"

    return saved


def test_a_spectrum_from_the_shell(tmp_path):
    codes, truth = record(8192, 211.3)
    np.savetxt(tmp_path / "a.csv", codes, "%d", header="code", comments="")
    options = "--rate", "8 kHz", "--bits", 12, "--json", "--plot", "a.svg"
    done = hil("analyze", "adc", "a.csv", *options, cwd=tmp_path)
    found = values(done.stdout)
    assert (done.returncode, done.stderr) == (0, "")
    assert found["adc.sndr"] == pytest.approx(truth[0], abs=0.1)
    assert found["adc.tone"] == pytest.approx(211.3 / 8192 * 8000)
    assert found["adc.level"] == pytest.approx(20 * np.log10(0.9), abs=0.01)
    assert ">H3<" in (tmp_path / "a.svg").read_text("utf-8")


def test_bad_input_is_one_message_and_status_2(saved):
    done = hil("analyze", "adc", saved(OVERDRIVEN), "--rate", 1000)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "clipped" in done.stderr


def test_an_overdriven_sine_gives_linearity_and_says_why(saved, tmp_path):
    codes = np.where(OVERDRIVEN == 64, 65, OVERDRIVEN)
    done = run("adc", saved(codes), "--bits", 8, "--plot", tmp_path / "a.svg")
    found = values(done.stdout)
    assert "clipped" in done.stderr
    assert found["adc.missing_codes"] == 1
    assert [found["adc.dnl_min"], found["adc.dnl_max"]] == pytest.approx([-1, 1], abs=0.1)
    assert "INL (LSB)" in (tmp_path / "a.svg").read_text("utf-8")


def test_a_ramp(saved):
    widths = np.full(256, 100)
    widths[[0, 99, 100, 255]] = 500, 150, 50, 500
    found = analyze("adc", saved(np.repeat(np.arange(-128, 128), widths)), "--bits", 8, "--ramp")
    assert [found["adc.inl_max"], found["adc.dnl_min"]] == pytest.approx([0.5, -0.5])


def test_wave(saved, tmp_path):
    volts = 1 + 2 * np.sin(2 * np.pi * np.arange(1000) / 100)
    found = analyze("wave", saved(volts), "--rate", "1MS/s", "--plot", tmp_path / "a.svg")
    expected = {"points": 1000, "vpp": 4, "mean": 1, "rms": 3**0.5, "frequency": 1e4}
    assert {name: found[f"wave.{name}"] for name in expected} == pytest.approx(expected)
    assert "wave.rate" not in analyze("wave", saved(volts))


@pytest.mark.parametrize("corner_hz", [0, 20])
@pytest.mark.parametrize("low_hz", [0.5, 10])
def test_noise_is_referred_to_the_input(saved, tmp_path, corner_hz, low_hz):
    count, rate_hz, floor = 400_000, 4000, 100e-9
    white = np.random.default_rng(0).normal(0, floor * (rate_hz / 2) ** 0.5, count)
    shape = np.sqrt(1 + corner_hz / np.fft.rfftfreq(count, 1 / rate_hz).clip(1e-3))
    volts = 0.9 + 1000 * np.fft.irfft(np.fft.rfft(white) * shape)
    options = "--gain-db", 60, "--band", low_hz, "1k", "--plot", tmp_path / "a.svg"
    found = analyze("noise", saved(volts), "--rate", rate_hz, *options)
    rms = floor * np.sqrt(1000 - low_hz + corner_hz * np.log(1000 / low_hz))
    assert found["noise.rms"] == pytest.approx(rms, rel=0.01)
    assert found.get("noise.flicker_corner", 0) == pytest.approx(corner_hz, rel=0.1)


def test_s11(tmp_path):
    reflection = (25 + 40j - 50) / (25 + 40j + 50)
    path = tmp_path / "a.s2p"
    path.write_text(f"# MHz S RI R 50\n13.56 {reflection.real} {reflection.imag} 0 0 0 0 1 0\n")
    found = analyze("s11", path, "--freq", "13.56MHz", "--plot", tmp_path / "a.svg")
    assert [found["s11.resistance"], found["s11.reactance"]] == pytest.approx([25, 40])
    assert found["s11.accepted"] == pytest.approx(4 * 25 * 50 / (75**2 + 40**2))
    assert "s11.vswr" not in analyze("s11", path, "--freq", 13.56e6, "--port", 2)


@pytest.mark.parametrize(
    ("command", "samples", "options", "message"),
    [
        ("adc", record(4096, 101.3)[0], "", "add --rate"),
        ("adc", OVERDRIVEN, "--ramp", "add --bits"),
        ("adc", OVERDRIVEN[:1000], "--bits 8", "clipped.*too short"),
        ("noise", OVERDRIVEN, "--rate 1k --gain-db 0 --band 1 600", "20 mHz to 500 Hz"),
        ("noise", OVERDRIVEN, "--rate 1k --gain-db 0 --band 10 1", "lower frequency first"),
        ("noise", OVERDRIVEN, "--rate 1k --gain-db 1000 --band 1 10", "in dB"),
        ("noise", np.ones(9000), "--rate 1k --gain-db 0 --band 1 10", "constant"),
    ],
)
def test_refusals(saved, command, samples, options, message):
    with pytest.raises(InputError, match=message):
        run(command, saved(samples), *options.split())


@pytest.mark.parametrize("rate", ["fast", "-1", "1e999", "5mHz"])
def test_what_is_not_a_frequency(saved, rate):
    done = run("wave", saved(OVERDRIVEN), "--rate", rate)
    assert done.exit_code == 2
    assert "not a frequency" in done.stderr


@pytest.mark.parametrize(
    ("name", "rate", "sndr_db", "within_db"),
    [("zcu111_390MHz.lvm", 2.048e9, 55.42, 0.2), ("pluto_100kHz.csv", 3e6, 39.23, 0.5)],
)
def test_real_converters_agree_with_genalyzer(reference_data, name, rate, sndr_db, within_db):
    found = analyze("adc", reference_data / "adc" / name, "--rate", rate)
    assert found["adc.sndr"] == pytest.approx(sndr_db, abs=within_db)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("keysight_2ch.csv", [2000, 0.005829, -0.0006855, 1e9]),
        ("rigol_DS1054Z-A.csv", [1200, 2.08, 3.2367, 2e9]),
        ("rigol_DS1102E-B.csv", [600, 5.84, 1.4313, 5e7]),
        ("tek_F0001CH1.CSV", [2500, 5.28, 2.4919, 5e9]),
    ],
)
def test_real_scopes(reference_data, name, expected):
    found = analyze("wave", reference_data / "scope" / name)
    figures = [found[f"wave.{figure}"] for figure in ("points", "vpp", "mean", "rate")]
    assert figures == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "hz", "magnitude"),
    [("agilent_E5071B.s4p", 2.245e9, 0.69711), ("keysight_N5242A_resonator.s2p", 3e9, 0.95977)],
)
def test_real_network_analysers(reference_data, name, hz, magnitude):
    found = analyze("s11", reference_data / "vna" / name, "--freq", hz)
    assert found["s11.magnitude"] == pytest.approx(magnitude, abs=1e-5)
