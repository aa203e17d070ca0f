"""Instruments that the operator works, on the terminal and as the virtual bench's own person."""

import gzip
import io
import json
import sys
import time

import pytest

from hil.bench import operator
from hil.bench.bench_file import BenchFile
from hil.bench.connect import attach
from hil.bench.transcript import Player, Recorder, Tap
from hil.chips import load
from hil.errors import BenchError
from hil.procedures.soak import soak
from hil.rig import BenchOptions, open_rig
from hil.rig.opening import replay_rig
from hil_instruments.errors import Overload
from hil_instruments.typed import typed_value
from tests.bench.test_metered_supply import lab_file, rehearsed
from tests.command import hil, values
from tests.served import dead_port, served


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("37,2", "°C", 37.2),
        (" 37.2 °C\r", "°C", 37.2),
        ("98,6F", "°C", 37.0),
        ("310.15 K", "°C", 37.0),
        ("−5 degC", "°C", -5.0),
        ("47uA", "A", 47e-6),
        ("0,48 µA", "A", 0.48e-6),
        ("1,234 mA", "A", 1.234e-3),
        ("4.7e-5", "A", 47e-6),
        ("3,3 v dc", "V", 3.3),
    ],
)
def test_a_typed_reading(text, unit, value):
    assert typed_value(text, unit) == pytest.approx(value)


@pytest.mark.parametrize("text", ["", "yes", "47 mV", "4 MA", "1,234.5", "nan", "1e999", "4 7"])
def test_what_is_no_reading_of_a_current(text):
    with pytest.raises(ValueError, match="not a reading such as"):
        typed_value(text, "A")


@pytest.fixture
def typing(tmp_path, monkeypatch):
    def attached(role, *answers):
        monkeypatch.setattr(sys, "stdin", io.StringIO("".join(f"{each}\n" for each in answers)))
        (tmp_path / "bench.yaml").write_text(f"instruments: {{{role}: {{driver: manual}}}}")
        return attach(BenchFile.read(tmp_path / "bench.yaml"), Tap())

    return attached


def test_an_unlikely_answer_is_questioned_and_counts_if_it_is_repeated(typing, capsys):
    with typing("dmm", "", "390", "39,0", "3,9", "3.9", "47", "47 uA", "0L") as attached:
        dmm = attached.instruments["dmm"]
        assert (dmm.rtd_c(), dmm.rtd_c(), dmm.dc_amps(1e-3)) == pytest.approx((39, 3.9, 47e-6))
        with pytest.raises(Overload):
            dmm.dc_volts(1)
        with pytest.raises(BenchError, match="standard input is closed"):
            dmm.rtd_c()
    asked = capsys.readouterr().err
    assert all(f"{each} is unlikely" in asked for each in ("390 °C", "3.9 °C", "47 A"))


def test_ctrl_c_tells_the_operator_to_switch_off_and_does_not_wait(typing, capsys):
    with typing("supply", "") as attached:
        supply = attached.instruments["supply"]
        with pytest.raises(KeyboardInterrupt), supply.voltage(3.3, limit_a=1e-3):
            raise KeyboardInterrupt
        supply.make_safe()
    assert capsys.readouterr().err.endswith("Switch the supply's output off now.\n")


def test_a_supply_is_confirmed_off_once_before_any_die_is_connected(typing, capsys):
    with typing("supply", "") as attached:
        attached.instruments["supply"].make_safe()
        attached.instruments["supply"].make_safe()
    assert capsys.readouterr().err.count("Switch the supply's output off") == 1


def test_a_manual_oven_does_not_keep_a_dead_bench_from_falling_back(tmp_path):
    with dead_port() as port:
        scope = f"scope: {{driver: rigol-ds1000z, address: 'TCPIP0::127.0.0.1::{port}::SOCKET'}}"
        (tmp_path / "bench.yaml").write_text(f"instruments: {{oven: {{driver: manual}}, {scope}}}")
        with open_rig(load("injectable"), BenchOptions(tmp_path / "bench.yaml")) as rig:
            assert rig.virtual


def test_the_die_stays_powered_while_the_operator_thinks_and_it_all_replays(tmp_path, monkeypatch):
    def measure(rig):
        with rig.bench.route("wireless"), rig.chip.powered(mux_hold=1):
            return rig.bench.dmm.rtd_c(), rig.chip.codes(8).tolist()

    class Slow:
        def readline(self):
            for _ in range(12):  # three times the watchdog's period
                bench.virtual.sleep(7.5)
                time.sleep(0.02)
            return "36,6 °C\n"

    monkeypatch.setattr(operator, "SLICE_S", 0.002)
    monkeypatch.setattr("hil.bench.services.ServedClock.now", lambda self: self._after(0.0))
    monkeypatch.setattr(sys, "stdin", Slow())
    chip, recorder = load("injectable"), Recorder(tmp_path / "t.gz", {"software": "any"})
    with served(tmp_path) as bench:
        with bench.edited() as data:
            data["instruments"]["dmm"] = {"driver": "manual"}
        with open_rig(chip, BenchOptions(bench.path, "hardware"), tap=recorder) as rig:
            live = measure(rig)
    recorder.close()
    assert live[0] == 36.6
    assert all(
        each in gzip.decompress((tmp_path / "t.gz").read_bytes())
        for each in (b"36,6", b"thermometer")
    )
    with replay_rig(chip, Player(tmp_path / "t.gz")) as rig:
        assert measure(rig) == live


@pytest.mark.parametrize("dmm", ["keysight-34465a", "manual"])
def test_a_bath_trims_a_die_as_the_oven_does(tmp_path, dmm):
    lab_file(tmp_path, dmm=dmm)
    found = {}
    for lot, mode in ("bath", "rehearse"), ("oven", "model"):
        done = hil("trim", "--lot", lot, "--count", 1, "--mode", mode, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        hil("export", "--lot", lot, "--format", "json", "--out", f"{lot}.json", cwd=tmp_path)
        [found[lot]] = json.loads((tmp_path / f"{lot}.json").read_text())["runs"]
        (tmp_path / "bench.yaml").unlink(missing_ok=True)
    bath, oven = (values(json.dumps(run)) for run in found.values())
    assert (found["bath"]["bin"], bath["temp.trim_code"]) == ("good", oven["temp.trim_code"])
    assert bath["temp.offset"] == pytest.approx(oven["temp.offset"], abs=0.06)


@pytest.mark.parametrize("dmm", ["keysight-34465a", "manual"])
def test_a_slow_die_is_waited_for_though_the_bath_is_ready_when_the_operator_answers(tmp_path, dmm):
    settings = {"oven.ramp_c_per_min": 1e4, "oven.block_s": 1, "oven.die_lag_s": 140}
    with (
        rehearsed(tmp_path, "injectable", None, settings, dmm=dmm) as rig,
        rig.bench.oven.running(47),
    ):
        die_c = soak(rig.bench, 47).die_c()
        assert die_c.value == pytest.approx(rig.virtual.chamber.die_c(), abs=die_c.uncertainty)


def test_a_bath_that_never_gets_there_is_an_error(tmp_path):
    with rehearsed(tmp_path, "injectable", dmm="manual") as rig, rig.bench.oven.running(47):
        rig.virtual.chamber.stall()
        with pytest.raises(BenchError, match="not steady within 1 °C of 47 °C"):
            soak(rig.bench, 47)


def test_the_operator_is_asked_to_switch_the_bath_off(typing, capsys):
    with typing("oven", "", "") as attached:
        with attached.instruments["oven"].running(37.0):
            assert "bath off" not in capsys.readouterr().err
        assert "Switch the oven or bath off" in capsys.readouterr().err
