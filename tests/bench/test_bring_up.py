"""`hil bench init`, `check` and `serve`."""

import subprocess
import sys

import pytest
import pyvisa

from hil.bench import starter
from hil.bench.bench_file import BenchFile
from hil.bench.check import findings
from hil.chips import load
from hil.errors import BenchError
from hil.rig import BenchOptions, open_rig
from tests.command import hil
from tests.served import dead_port, served


def problems(options):
    with open_rig(load("injectable"), options) as rig:
        return "\n".join(f"{f.subject}: {f.text}" for f in findings(rig.bench) if f.result != "ok")


@pytest.mark.parametrize(
    ("mistake", "value", "advice"),
    [
        ("swapped", 1, "arrives on scope channel 2; swap the cables"),
        ("probe_ratio", 10, "check the probe's ratio"),
        ("no_attenuator", 1, "the attenuator is missing"),
        ("open_cable", 1, "look for an open cable"),
    ],
)
def test_check_names_a_wiring_fault(mistake, value, advice):
    assert advice in problems(BenchOptions(mode="model", settings={f"wiring.{mistake}": value}))


def test_check_finds_an_uncorrected_vna_and_old_errors(tmp_path):
    with served(tmp_path) as bench:
        assert not problems(BenchOptions(bench.path))
        with bench.virtual.server.lock:
            bench.virtual.devices["vna"].connect().feed(b":SYST:PRES\n")
            bench.virtual.devices["smu"].connect().feed(b":NONSENSE\n")
        done = hil("bench", "check", "--bench", bench.path)
    assert done.returncode == 3
    assert "correction is off" in done.stdout
    assert "its error queue held -113" in done.stdout


def test_overdue_calibration_warns_in_characterisation_and_stops_production(tmp_path):
    with served(tmp_path) as bench:
        with bench.edited() as data:
            data["instruments"]["dmm"]["calibration_due"] = "2001-02-03"
        assert "due on 2001-02-03" in bench.characterise("power").warnings[0]
        refused = pytest.raises(BenchError, match="due on 2001-02-03")
        with refused, open_rig(load("injectable"), BenchOptions(bench.path), production=True):
            pass


def test_init_identifies_what_is_named_and_keeps_an_existing_file(tmp_path):
    with served(tmp_path) as bench, dead_port() as port:
        entries = BenchFile.read(bench.path).instruments
        del entries["sdr"]
        addresses = [*(e.address for e in entries.values()), f"TCPIP0::127.0.0.1::{port}::SOCKET"]
        done = hil("bench", "init", *addresses, cwd=tmp_path)
    assert done.returncode == 3
    assert f"::{port}::" in done.stderr
    assert BenchFile.read(tmp_path / "bench.yaml").instruments == entries
    assert hil("bench", "init", cwd=tmp_path).returncode == 2
    assert BenchFile.read(tmp_path / "bench.yaml").instruments == entries


def test_every_commented_setting_of_a_new_file_is_valid(tmp_path):
    text = starter.bench_text(starter.Survey(), "COM3", "@py")
    for key in (
        "name",
        "mode",
        "accuracy",
        "vna_power",
        "telemetry",
        "  ",
        "sdr",
        "carrier",
        "scope",
    ):
        text = text.replace(f"# {key}", key)
    (tmp_path / "bench.yaml").write_text(text, encoding="utf-8")
    file = BenchFile.read(tmp_path / "bench.yaml")
    assert (file.mode, file.accuracy.scope.gain, file.reader.port) == ("hardware", 0.02, "COM3")


def test_a_search_leaves_serial_ports_alone(monkeypatch):
    found = ("ASRL1::INSTR", "GPIB0::24::INSTR")
    monkeypatch.setattr(pyvisa.ResourceManager, "list_resources", lambda *_: found)
    assert starter.search("@py") == ["GPIB0::24::INSTR"]


def test_a_served_bench_counts_as_attached_and_as_simulated(tmp_path):
    command = [sys.executable, "-m", "hil", "bench", "serve", "--write-bench", "bench.yaml"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert "serving" in server.stdout.readline()
            done = hil("characterize", "--only", "doubler", "--mode", "hardware", cwd=tmp_path)
        finally:
            server.terminate()
    assert done.returncode == 0, done.stderr
    assert "SIMULATED: bench.yaml leads to a virtual bench" in done.stdout
