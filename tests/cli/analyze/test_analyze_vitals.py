import numpy as np
import pytest

from hil.analysis.phantom import phantom
from tests.analysis.vitals import subjects
from tests.command import hil, values

RAT = phantom(500, about_s=10)


@pytest.fixture
def record(tmp_path):
    rows = np.column_stack([100 + np.arange(len(RAT.ecg)) / 500, RAT.ppg, -RAT.ecg])
    np.savetxt(tmp_path / "rat.csv", rows, "%.5f", ",", header="time_s,ppg,ecg", comments="")
    return tmp_path / "rat.csv"


def test_rates_beats_and_plot(record, tmp_path):
    beats, plot = tmp_path / "beats.csv", tmp_path / "rat.svg"
    options = "--pulse", "ppg", "--beats", beats, "--plot", plot, "--json"
    assert values(hil("analyze", "vitals", record, *options).stdout) == {
        "vitals.heart_rate": pytest.approx(RAT.heart_per_min, abs=0.5),
        "vitals.breath_rate": pytest.approx(RAT.breath_per_min, abs=0.5),
        "vitals.beats": len(RAT.beat_times_s),
        "vitals.transit_time": pytest.approx(RAT.transit_s, abs=0.002),
    }
    times_s = np.genfromtxt(beats, names=True)["time_s"]
    assert times_s == pytest.approx(100 + RAT.beat_times_s, abs=0.002)
    assert "The first beats" in plot.read_text(encoding="utf-8")


def test_the_name_of_a_column_gives_its_kind(record):
    done = hil("analyze", "vitals", record, "--column", "2")
    assert "reading ppg as PPG at 500 S/s" in done.stderr
    assert "378." in done.stdout


def test_a_heart_rate_stands_without_breathing(tmp_path):
    np.savetxt(tmp_path / "ecg.txt", subjects.ecg(subjects.beat_times(70, 7), 7, 250))
    done = hil("analyze", "vitals", tmp_path / "ecg.txt", "--rate", "250", "--json")
    found = values(done.stdout)
    assert (done.returncode, found["vitals.breath_rate"]) == (0, None)
    assert found["vitals.heart_rate"] == pytest.approx(70, abs=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--rate", "250", "--json"], "no rhythm"),
        ([], "add --rate"),
        (["--rate", "250", "--beats", "noise.txt"], "would overwrite"),
    ],
)
def test_refusals(tmp_path, options, message):
    np.savetxt(tmp_path / "noise.txt", subjects.noise(5000))
    done = hil("analyze", "vitals", "noise.txt", *options, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
