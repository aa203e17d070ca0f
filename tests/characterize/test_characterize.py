"""`hil characterize` as a user meets it: modes, outputs, exit status and replay."""

import gzip
import io
import json
from xml.etree import ElementTree

import pytest

from hil.characterize import characterize
from hil.errors import BenchError
from hil.run.folder import read_run
from hil.run.replay import Replay
from hil.virtual.faults import FaultInjector
from tests.command import hil, hil_process
from tests.runs import characterised
from tests.served import OTHER_VENDORS, dead_port, served


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


def test_a_run_without_a_bench_says_so_in_every_output(tmp_path):
    done = hil_process(
        "characterize", "--only", "doubler", "--serial", "A17", "--out", "run", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert "SIMULATED (there is no bench file)" in done.stdout
    result = strict((tmp_path / "run/result.json").read_text(encoding="utf-8"))
    assert [result[key] for key in ("format", "serial", "simulated", "verdict")] == [
        1,
        "A17",
        True,
        "pass",
    ]
    assert result["bench_seconds"] > 10
    assert (
        result["measurements"][0].items() >= {"low": 0.7, "high": None, "published": 0.764}.items()
    )
    suite = ElementTree.parse(tmp_path / "run/junit.xml").find("testsuite")
    assert (suite.get("name"), suite.get("tests")) == ("injectable (simulated)", "2")
    assert [plot.name for plot in read_run(tmp_path / "run")[1]] == [
        "doubler.load",
        "doubler.voltage",
    ]
    assert (tmp_path / "run/report.html").is_file()
    assert (tmp_path / "hil.db").is_file()


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (["--only", "power", "--defect", "leaky-core"], 1, "power.total is"),
        (["--only", "ekg"], 2, "has no group ekg; choose from doubler"),
        (["--set", "ecg.gain_eror_db=1"], 2, "did you mean ecg.gain_error_db"),
        (["--bench", "absent.yaml"], 2, "absent.yaml"),
        (["--mode", "hardware"], 3, "generator, oven, reader, scope"),
    ],
)
def test_exit_status_and_message(tmp_path, arguments, status, said):
    done = hil("characterize", *arguments, cwd=tmp_path)
    assert done.returncode == status
    assert said in (done.stdout if status == 1 else done.stderr)
    assert "Traceback" not in done.stderr


def test_a_bench_where_nothing_answers_gives_way_unless_hardware_is_demanded(tmp_path):
    with dead_port() as port:
        (tmp_path / "bench.yaml").write_text(
            "instruments:\n"
            f'  smu: {{driver: keithley-2400, address: "TCPIP0::127.0.0.1::{port}::SOCKET"}}\n'
            f'reader: {{port: "socket://127.0.0.1:{port}"}}\n'
        )
        fallen = hil("characterize", "--only", "power", cwd=tmp_path)
        refused = hil("characterize", "--only", "power", "--mode", "hardware", cwd=tmp_path)
    assert fallen.returncode == 0
    assert "SIMULATED (nothing in bench.yaml answers)" in fallen.stdout
    assert refused.returncode == 3
    assert "smu (TCPIP0" in refused.stderr
    assert "reader (socket" in refused.stderr


def test_a_bench_that_answers_in_part_is_an_error(tmp_path):
    with served(tmp_path) as bench, dead_port() as port:
        with bench.edited() as data:
            data["instruments"]["oven"]["address"] = f"TCPIP0::127.0.0.1::{port}::SOCKET"
        done = hil("characterize", "--bench", bench.path, cwd=tmp_path)
    assert done.returncode == 3
    assert "incomplete, without oven:" in done.stderr


def test_groups_that_a_bench_cannot_measure(tmp_path):
    with served(tmp_path, OTHER_VENDORS) as bench:
        with bench.edited() as data:
            data["instruments"] = {role: data["instruments"][role] for role in ("vna", "smu")}
        record = bench.characterise(mode="auto")
        with pytest.raises(BenchError, match="cannot measure temp: the bench has no oven"):
            bench.characterise()
        assert bench.characterise("power").verdict == "pass"
    assert {test.group for test in record.tests} == {"power"}
    assert "has no calibrated power" in record.left_out["doubler"]


def test_without_relays_the_operator_connects_each_route(tmp_path, monkeypatch, capsys):
    with served(tmp_path) as bench:
        with bench.edited() as data:
            data["fixture"]["relays"] = False
        monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
        assert bench.characterise("doubler").verdict == "pass"
        assert capsys.readouterr().err.count("Connect VNA port 1") == 1
        unanswered = bench.characterise("power")
    assert unanswered.verdict == "error"
    assert "nobody can confirm" in unanswered.tests[0].message


def test_a_second_generator_can_be_the_carrier(tmp_path):
    like = tmp_path / "like.yaml"
    like.write_text("instruments: {carrier: {driver: siglent-sdg2000x, address: virtual}}")
    assert characterised(only=["downlink"], like=like).verdict == "pass"


def test_without_a_power_correction_the_uncertainty_is_large_and_says_why(tmp_path):
    like = tmp_path / "like.yaml"
    like.write_text("instruments: {vna: {driver: keysight-e5061b, address: virtual}}")
    pce = characterised(only=["doubler"], like=like).measurements[0]
    assert pce.uncertainty > 0.1
    assert "power meter" in pce.note
    assert pce.verdict == "marginal"


def test_a_replay_gives_identical_measurements(tmp_path):
    groups = ["doubler", "temp", "downlink", "uplink", "ppg"]
    original = characterised(only=groups, seed=5, out=tmp_path / "run")
    done = hil("replay", "run", "--out", "again", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert read_run(tmp_path / "again")[0].measurements == original.measurements
    with gzip.open(tmp_path / "run/transcript.jsonl.gz") as file:
        events = [json.loads(line) for line in file][1:]
    assert {channel for _, channel, _, _ in events} >= {
        "vna",
        "smu",
        "oven",
        "scope",
        "reader",
        "sdr",
    }


def test_a_failing_run_replays_as_it_failed(tmp_path):
    with served(tmp_path) as bench:
        bench.virtual.server.tamper = FaultInjector(bench.virtual, "reset-reader", 300)
        original = bench.characterise("doubler")
    again = characterize(Replay(tmp_path / "out", tmp_path / "again"))
    assert original.verdict == "error"
    assert (again.tests, again.measurements) == (original.tests, original.measurements)
