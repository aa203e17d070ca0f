import html
import re
from dataclasses import replace

import pytest

from hil.chips import load
from hil.errors import InputError
from hil.production import read_lot
from hil.production.page import lot_page, socket_map
from hil.report import run_page as module
from hil.report.run_page import run_page
from hil.results.measure import Measure
from hil.results.measurement import Measurement, Verdict
from hil.results.plot import Series
from hil.results.record import Outcome
from hil.run import Run, RunOptions
from hil.run.folder import read_run
from hil.store import Store
from tests.report.samples import GAIN, NOISE, PLOT, record, stored_lot


def words(page):
    page = re.sub(r"<style.*?</style>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_a_row_of_the_data_sheet():
    text = words(run_page(record(), [PLOT], load("injectable")))
    assert "ECG front end Input-referred noise ecg.noise 0.3 Hz to 1 kHz, rms" in text
    assert "rms 3.10 ± 0.30 µV ≤ 5 µV 3.2 µV 1.9 µV pass" in text
    order = ["SIMULATED", "Data sheet", "Limit of ecg.noise", "Provenance", "lab-1"]
    assert sorted(order, key=text.index) == order


def test_failures_come_first():
    failed, near = replace(GAIN, name="z.low", value=43.0), replace(GAIN, name="z.near", value=46.4)
    text = words(run_page(record(NOISE, near, Measurement("z.lost", None, "V"), failed), []))
    assert re.findall(r"z\.\w+|ecg\.noise", text) == ["z.low", "z.lost", "z.near", "ecg.noise"]
    assert "1 failed, 1 not measured, 1 marginal, 1 passed" in text
    assert "-0.5 dB fail" in text


def test_a_failed_test_says_what_the_table_does_not():
    message = "ecg.gain is 43 dB, but must be more\nThe bench passes its loop-back."
    tests = Outcome("a", "ecg", Verdict.FAIL, message), Outcome("b", "ecg", Verdict.FAIL)
    text = words(run_page(record(replace(GAIN, value=43.0), tests=tests), []))
    assert "Fail in ecg, a: The bench passes its loop-back. Fail in ecg, b: no reason" in text


def test_only_a_model_is_called_simulated():
    assert "simulated" not in words(run_page(record(simulated=False), [PLOT])).lower()


def test_a_bad_plot_costs_no_other():
    bad = replace(PLOT, name="my.plot", series=(Series("Odd", [1, 2, 3], [1, 2]),))
    page = run_page(record(), [bad, PLOT, PLOT])
    assert "my.plot could not be drawn: series 'Odd' has x of shape (3,)" in words(page)
    assert page.count("<svg") == 2
    ids = re.findall(r' id="(.*?)"', page)
    assert len(ids) == len(set(ids))


def lot_of(db, name):
    with Store(db) as store:
        return read_lot(store, name)


def test_a_lot(tmp_path):
    stored_lot(tmp_path / "db", "W", [-0.05, None, 0.0, 0.05], waiting=2)
    text = words(lot_page(lot_of(tmp_path / "db", "W")))
    assert "Yield 75.0%" in text
    assert "19.4% to 99.4%" in text  # Clopper and Pearson's table, for 3 of 4
    assert re.search(r"temp\.error_27c .*? -0\.2 °C to 0\.2 °C 1\.3 ±", text)  # 0.2 / (3 × 0.05)
    for part in "2 waiting", "Mean ± 3σ", "Limit of temp.error_max", "W-2 2 no contact no frames":
        assert part in text


@pytest.mark.parametrize("errors_c", [[], [None], [0.01]])
def test_a_lot_too_small_for_statistics(tmp_path, errors_c):
    stored_lot(tmp_path / "db", "W", errors_c, waiting=1)
    text = words(lot_page(lot_of(tmp_path / "db", "W")))
    assert f"of {len(errors_c)} " in text
    assert "Cpk" not in text


def test_a_retest_does_not_clear_a_socket(tmp_path):
    stored_lot(tmp_path / "db", "W", [None, 0.0])
    stored_lot(tmp_path / "db", "W", [0.0])
    assert [(s.good, s.failed) for s in socket_map(lot_of(tmp_path / "db", "W"))] == [
        (1, 1),
        (1, 0),
    ]


def unfinished_run(folder, **options):
    run = Run(load("injectable"), RunOptions(out=folder, db=str(folder / "db"), **options))
    measure = Measure(run.chip_file.declared)
    measure("ecg.noise", 3e-6)
    run.add(
        Outcome("test_noise", "ecg", Verdict.ERROR, "stopped by SIGINT", 0, ("ecg.noise",)), measure
    )
    return run


def test_a_stopped_run_has_its_report(tmp_path):
    unfinished_run(tmp_path).finish()
    text = words((tmp_path / "report.html").read_text("utf-8"))
    for part in (
        "This run is incomplete",
        "stopped by SIGINT",
        "ecg.noise 0.3 Hz to 1 kHz, rms 3 µV",
    ):
        assert part in text


def test_a_failure_to_draw_loses_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(module, "run_page", lambda *_: 1 / 0)
    (tmp_path / "report.html").write_text("of an earlier run")
    made = unfinished_run(tmp_path).finish()
    with Store(tmp_path / "db") as store:
        assert (
            read_run(tmp_path)[0].measurements == store.runs()[0].measurements == made.measurements
        )
    assert not (tmp_path / "report.html").exists()
    assert "report.html was not written" in capsys.readouterr().err


def test_a_failure_to_store_keeps_the_report(tmp_path, monkeypatch):
    def refuse(*_):
        raise InputError("the disk is full")

    monkeypatch.setattr(Store, "add_run", refuse)
    with pytest.raises(InputError):
        unfinished_run(tmp_path).finish()
    assert (tmp_path / "report.html").exists()


def test_the_report_can_be_switched_off(tmp_path):
    unfinished_run(tmp_path, report=False).finish()
    assert not (tmp_path / "report.html").exists()
