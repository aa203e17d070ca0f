"""A bad day costs neither a die nor a false result."""

import json
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from hil.chips import load
from hil.errors import BenchError
from hil.rig import BenchOptions, open_rig
from hil.virtual.cables import Cables
from hil.virtual.server import Fault
from tests.campaign import trial
from tests.runs import characterised
from tests.served import dead_port, served

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


def test_a_missing_attenuator_is_found_before_a_die_meets_it():
    record = characterised(only=["vitals"], settings={"wiring.no_attenuator": 1})
    assert record.verdict == "error"
    assert "the attenuator is missing" in record.tests[0].message


def test_a_broken_bench_is_not_blamed_on_the_die():
    record = characterised(only=["uplink"], settings={"wiring.no_carrier": 1})
    assert record.verdict == "error"
    assert "coil driver" in record.tests[0].message


@contextmanager
def interrupted(bench, number, when, *groups):
    """Runs the command, and signals it once `when` holds."""
    command = [sys.executable, "-m", "hil", "characterize", "--bench", bench.path, "--out", "run"]
    command += [word for group in groups for word in ("--only", group)]
    sent = threading.Event()
    with subprocess.Popen(command, cwd=bench.path.parent, stdout=subprocess.DEVNULL) as process:

        def watch(device, reply):
            if not sent.is_set() and when():
                sent.set()
                process.send_signal(number)
            return Fault.DROP if sent.is_set() and device in dead else None

        dead = []
        bench.virtual.server.tamper = watch
        yield process, dead


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_a_signal_leaves_all_off_and_a_partial_result_even_with_a_dead_instrument(tmp_path, number):
    with served(tmp_path) as bench:
        chamber, devices = bench.virtual.chamber, bench.virtual.devices
        with interrupted(bench, number, lambda: chamber.set_point_c, "doubler", "temp") as (
            job,
            dead,
        ):
            dead.append(devices["generator"])
            assert job.wait(120) == 128 + number
        assert not bench.left_on()
    result = json.loads((tmp_path / "run/result.json").read_text(encoding="utf-8"))
    assert result["verdict"] == "error"
    assert result["measurements"][0]["value"] == pytest.approx(0.764, abs=0.01)
    assert "switch the generator off by hand" in result["warnings"][0]


@posix
def test_after_sigkill_the_next_run_first_makes_the_bench_safe(tmp_path):
    with served(tmp_path) as bench:
        fixture = bench.virtual.fixture

        def clamped_power():
            return fixture.route_name and (fixture.rf or (0, 0))[1] > 50e-6  # above the rating

        with interrupted(bench, signal.SIGKILL, clamped_power, "doubler") as (job, _):
            job.wait(120)
        assert {"vna", "smu"} <= set(bench.left_on())
        with open_rig(load("injectable"), BenchOptions(bench.path)):
            assert not bench.left_on()


@pytest.mark.parametrize("seed", range(8))
def test_a_fault_gives_the_right_result_or_an_error(seed):
    what, outcome = trial(seed, groups=("doubler", "downlink", "uplink", "power"))
    assert not outcome.startswith("wrong"), f"{what}: {outcome}"


def test_the_campaign_notices_a_wrong_number(monkeypatch):
    assert trial(3, groups=("power",))[1] == "right"  # this also keeps the run to compare with
    monkeypatch.setattr(Cables, "_smu_error", lambda _, quantity: 0.02)
    assert "instead of" in trial(3, groups=("power",))[1]


@pytest.mark.parametrize(("line", "production"), [("", True), ("mode: hardware", False)])
def test_the_model_never_stands_in_where_hardware_is_meant(tmp_path, line, production):
    with dead_port() as port:
        (path := tmp_path / "b.yaml").write_text(
            f"{line}\nreader: {{port: 'socket://127.0.0.1:{port}'}}"
        )
        with (
            pytest.raises(BenchError, match="nothing in"),
            open_rig(load("injectable"), BenchOptions(path), production=production),
        ):
            pytest.fail("it opened")


def test_a_virtual_clock_would_skip_a_real_instrument_s_waits(tmp_path):
    with served(tmp_path) as bench:
        bench.virtual.devices["dmm"].IDENTITY = "Keysight Technologies,34465A,MY123,A.02"
        with (
            pytest.raises(BenchError, match="waits of the real dmm"),
            open_rig(load("injectable"), BenchOptions(bench.path)),
        ):
            pytest.fail("it opened")
