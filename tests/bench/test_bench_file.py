import pytest

from hil.bench.bench_file import BenchFile
from hil.bench.schema import parse_quantity
from hil.chips import load
from hil.errors import InputError

CLEAN = """\
format: "1"
name: Prüfstand
instruments:
  scope: {driver: keysight-dsox3014a, address: "TCPIP0::scope::INSTR", calibration_due: 2030-01-31}
accuracy:
  scope: {gain: 1.5 %, timebase: 1e-6}
telemetry: {rate_hz: 13.56 MHz}
"""


def read(folder, text, encoding="utf-8"):
    (folder / "bench.yaml").write_bytes(text.encode(encoding))
    return BenchFile.read(folder / "bench.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_as_people_save_it(tmp_path, encoding, newline):
    file = read(tmp_path, CLEAN.replace("\n", newline), encoding)
    assert file.name == "Prüfstand"
    assert (file.accuracy.scope.gain, file.accuracy.scope.timebase) == (0.015, 1e-6)
    assert file.telemetry.rate_hz == 13.56e6


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("instruments:", "instrumnets:", "unknown key instrumnets; did you mean instruments"),
        ("  scope: {driver", "  scoop: {driver", "unknown role scoop; did you mean scope"),
        (
            "keysight-dsox3014a",
            "keithley-2400",
            "instruments.scope.driver: keithley-2400 drives a smu",
        ),
        ('address: "TCPIP0::scope::INSTR", ', "", "instruments.scope.address: is missing; add it"),
        (
            "calibration_due",
            "options: {speed: 1}, calibration_due",
            "options: unknown option speed",
        ),
        ("1.5 %", '"1,5 %"', "accuracy.scope.gain: cannot read '1,5 %'.*decimal point"),
        ("13.56 MHz", "13.56 mV", "telemetry.rate_hz: cannot read"),
        ("rate_hz: 13.56 MHz", "source: sdr", "telemetry.source: the bench has no sdr"),
        ('format: "1"', "format: 2", "reads format 1, not 2; upgrade"),
        ("name:", "fixture: {matching: net.s2p}\nname:", "fixture.matching: there is no file"),
    ],
)
def test_an_error_names_file_key_and_remedy(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"bench.yaml: .*{message}"):
        read(tmp_path, CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("2 µs", "s", 2e-6),
        ("2us", "s", 2e-6),
        ("−0.3 V", "V", -0.3),
        ("1 mHz", "Hz", 1e-3),
        ("1e-6", "A", 1e-6),
    ],
)
def test_quantities(text, unit, value):
    assert parse_quantity(text, unit) == value


def test_a_fixture_changes_a_route(tmp_path):
    change = "fixture: {routes: {ecg: {probes: {%s: {channel: 3, gain: 0.1}}}}}"
    route = read(tmp_path, CLEAN + change % "ecg_out").routes_of(load("injectable"))["ecg"]
    assert (route.probes["ecg_out"].channel, route.drives["ecg_in"].gain) == (3, 1e-3)
    with pytest.raises(InputError, match="did you mean ecg_out"):
        read(tmp_path, CLEAN + change % "ecg_ot").routes_of(load("injectable"))
