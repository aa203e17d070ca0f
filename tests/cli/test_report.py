import shutil

import pytest
from typer.testing import CliRunner

from hil.cli.main import app
from hil.errors import InputError
from tests.report.samples import PLOT, record, saved, stored_lot


@pytest.fixture(autouse=True)
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("HIL_DB", raising=False)
    return saved(tmp_path / "run", plots=[PLOT])


def report(*arguments):
    return CliRunner().invoke(app, ["report", *arguments], catch_exceptions=False).output


def test_a_folder_and_its_result_give_one_page(run, tmp_path):
    assert "(simulated)" in report("run")
    report("run/result.json", "--out", "new/a.html")
    page = (run / "report.html").read_text("utf-8")
    assert page == (tmp_path / "new/a.html").read_text("utf-8")
    assert "ECG front end" in page
    assert "<svg" in page


@pytest.mark.parametrize(("kind", "held"), [("svg", b">Simulated<"), ("pdf", b"%PDF")])
def test_figures(tmp_path, kind, held):
    saved(tmp_path / "run", plots=[PLOT, PLOT])
    report("run", "--figures", "paper", "--format", kind)
    files = sorted((tmp_path / "paper").iterdir())
    assert [file.name for file in files] == [f"01-ecg.trace.{kind}", f"02-ecg.trace.{kind}"]
    assert held in files[0].read_bytes()


def test_a_lot_name_is_no_path(tmp_path):
    stored_lot("hil.db", "../W/7", [None])
    report("--lot", "../W/7")
    assert "Lot ../W/7" in (tmp_path / "lot-_W_7.html").read_text("utf-8")


def test_a_chip_name_is_no_path(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/chip.yaml").write_text("not: [read")
    saved(tmp_path / "run", record(chip="mine"))
    report("run")
    assert "<h1>mine" in (tmp_path / "run/report.html").read_text("utf-8")


def test_lost_traces_do_not_cost_the_old_report(run, tmp_path):
    shutil.rmtree(run / "traces")
    report("run")
    assert "1 of 1 figures are left out" in (run / "report.html").read_text("utf-8")
    with pytest.raises(InputError, match=r"To keep report\.html"):
        report("run")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name either"),
        (["run", "--lot", "W"], "name either"),
        (["absent"], "no such file"),
        (["run/junit.xml"], "not the result of a run"),
        (["run", "--out", "run/result.json"], "must end in .html"),
        (["--lot", "W"], "there is no store here"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        report(*arguments)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"value": 45.0', '"value": "45"', "measurements.1.value"),
        ('"value": 45.0', '"value": "high"', "measurements.1.value: .*; restore the file$"),
        ('"simulated": true', '"simulated": null', "simulated"),
        ('"chip":', '"die":', "chip: Field required; restore the file$"),
        ('\n "measurements":', '\n "rows":', "measurements: Field required"),
        ('"tests":', '"checks":', "tests: Field required"),
    ],
)
def test_an_edited_result(run, old, new, message):
    path = run / "result.json"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        report("run")


@pytest.mark.parametrize("kept", [0, 100])
def test_a_trace_that_was_cut_short(run, kept):
    path = run / "traces/ecg.trace.npz"
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match="a trace is damaged"):
        report("run")
