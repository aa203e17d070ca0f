import json
from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

from hil.cli.main import app
from hil.errors import InputError
from hil.results.measurement import Verdict
from hil.results.record import Outcome
from tests.command import hil
from tests.report.samples import GAIN, NOISE, record, saved, stored_lot

NOISIER = replace(NOISE, value=3.6e-6)  # by 0.5 µV, where 0.42 µV is allowed
STOPPED = Outcome("run", "run", Verdict.ERROR, "stopped")


@pytest.fixture(autouse=True)
def baseline(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HIL_DB", raising=False)
    saved(Path("a"))


def compare(*arguments):
    return CliRunner().invoke(app, ["compare", *arguments], catch_exceptions=False)


@pytest.mark.parametrize(
    ("b", "options", "status"),
    [
        (record(replace(NOISE, value=3.5e-6), GAIN), [], 0),
        (record(NOISIER, GAIN), [], 1),
        (record(NOISIER, GAIN), ["--coverage", "3"], 0),
        (record(NOISIER, GAIN), ["--ignore", "*.noise"], 0),
        (record(NOISIER, GAIN), ["--only", "ecg"], 1),
        (record(GAIN), [], 1),
        (record(GAIN), ["--only", "ecg.gain"], 0),
        (record(replace(NOISE, value=None), GAIN), [], 3),
        (record(tests=(STOPPED,)), [], 3),
    ],
)
def test_exit_status(b, options, status):
    saved(Path("b"), b)
    assert compare("a", "b/result.json", *options).exit_code == status


def test_the_table():
    saved(Path("b"), record(GAIN, NOISIER, serial="[red]B"))
    text = " ".join(compare("a", "b").output.split())
    assert "die [red]B" in text
    assert text.count("(SIMULATED)") == 2
    assert "ecg.noise 3.10 ± 0.30 µV 3.60 ± 0.30 µV 500 ± 424 nV changed ecg.gain" in text


def test_a_model_never_passes_for_silicon():
    saved(Path("b"), record(simulated=False))
    done = hil("compare", "b", "a")
    assert done.returncode == 2
    assert "a is simulated and b is not" in done.stderr


@pytest.mark.parametrize(
    ("b", "options", "message"),
    [
        (record(chip="pacemaker"), [], "of one chip"),
        (record(replace(GAIN, name="other")), [], "no measurement in common"),
        (record(), ["--ignore", "ecg"], "no measurement in common"),
        (record(), ["--only", "egc"], "--only egc"),
        (record(), ["--coverage", "nan"], "above 0"),
    ],
)
def test_refusals(b, options, message):
    saved(Path("b"), b)
    with pytest.raises(InputError, match=message):
        compare("a", "b", *options)


def test_lots():
    errors_c = [-0.04, -0.02, 0.0, 0.02, 0.04] * 2
    stored_lot("hil.db", "W1", errors_c)
    stored_lot("hil.db", "larger", [*errors_c, 0.01, None])
    stored_lot("hil.db", "shifted", [error + 0.1 for error in errors_c])
    stored_lot("hil.db", "silent", errors_c + [None] * 20)

    def changed(lot):
        rows = json.loads(compare("W1", lot, "--json").output)["changes"]
        return {row["name"] for row in rows if row["finding"] != "same"}

    assert compare("W1", "larger").exit_code == 0
    assert changed("silent") == {"lot.yield"}
    assert changed("shifted") & {"temp.error_27c.mean", "temp.error_27c.sigma"} == {
        "temp.error_27c.mean"
    }
    with pytest.raises(InputError, match="two campaigns or two lots"):
        compare("a", "W1")
    with pytest.raises(InputError, match=r"W2 is no result.*W1"):
        compare("W1", "W2")
