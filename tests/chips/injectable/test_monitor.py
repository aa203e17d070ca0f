import csv
import json

import pytest

from tests.command import hil, values
from tests.served import served


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_a_trimmed_die_reads_its_rat_and_its_room(tmp_path):
    (tmp_path / "serials.txt").write_text("A17\n")
    die = ("--seed", 3, "--set", "oven.room_c=36.5", "--set", "temp.imbalance_v=0.014")
    assert hil("trim", "--lot", "L", "--serials", "serials.txt", *die, cwd=tmp_path).returncode == 0
    done = hil("monitor", "--seconds", 5, "--serial", "A17", "--out", "m", *die, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "SIMULATED" in done.stdout
    assert "not calibrated" not in done.stdout
    found = values((tmp_path / "m/result.json").read_text())
    assert found["monitor.heart_rate"] == pytest.approx(378.4, rel=0.01)
    assert found["monitor.frames"] == pytest.approx(5 * found["monitor.frame_rate"], abs=5)
    assert found["monitor.breath_rate"] == pytest.approx(57, abs=2)
    assert found["monitor.temperature"] == pytest.approx(36.5, abs=0.1)
    assert len(rows(tmp_path / "m/samples.csv")) == found["monitor.frames"]
    assert [row["time_s"] for row in rows(tmp_path / "m/vitals.csv")] == [
        "1.0",
        "2.0",
        "3.0",
        "4.0",
        "5.0",
    ]


def test_without_an_sdr_it_takes_the_wire_and_times_it(tmp_path):
    with served(tmp_path, settings={"clock.data_hz": 180e3}) as bench:
        with bench.edited() as data:
            del data["instruments"]["sdr"]
        done = hil("monitor", "--seconds", 5, "--bench", bench.path, "--out", "m", cwd=tmp_path)
    assert "not calibrated" in done.stdout
    assert values((tmp_path / "m/result.json").read_text())["monitor.heart_rate"] == pytest.approx(
        378.4, rel=0.01
    )


def test_silence_is_an_error_and_no_reading(tmp_path):
    done = hil(
        "monitor", "--seconds", 1, "--defect", "open-backscatter-switch", "--out", "m", cwd=tmp_path
    )
    assert done.returncode == 3
    assert "no signal" in done.stdout
    assert json.loads((tmp_path / "m/result.json").read_text())["verdict"] == "error"
