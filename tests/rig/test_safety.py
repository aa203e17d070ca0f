"""A bad day costs neither a die nor a false result."""

import json
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from hil.bench.guards import BeyondRatings
from hil.chips import load
from hil.rig import BenchOptions, open_rig
from hil.virtual.server import Fault
from tests.campaign import trial
from tests.runs import characterised
from tests.served import served

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")


@pytest.fixture
def rig():
    with open_rig(load("injectable"), BenchOptions(mode="model")) as opened:
        yield opened


@pytest.mark.parametrize(
    ("route", "stimulus"),
    [
        ("adc", lambda bench: bench.generator.sine(10, 3.0, offset_v=0.9)),
        ("adc", lambda bench: bench.generator.dc(-0.5)),
        ("adc", lambda bench: bench.generator.dc(5, channel=2)),
        ("ppg", lambda bench: bench.generator.dc(-2, channel=2)),
        ("doubler", lambda bench: bench.smu.voltage(4.5, limit_a=1e-3)),
        ("doubler", lambda bench: bench.smu.voltage(0.0, limit_a=1e-3)),
        ("doubler", lambda bench: bench.smu.voltage(-0.1, limit_a=1e-3)),
        ("doubler", lambda bench: bench.smu.voltage(float("nan"), limit_a=1e-3)),
        ("wireless", lambda bench: bench.oven.running(120)),
    ],
)
def test_stimulus_beyond_the_ratings_is_refused(rig, route, stimulus):
    with rig.bench.route(route), pytest.raises(BeyondRatings), stimulus(rig.bench):
        pytest.fail("it was sent")


def test_rf_power_needs_the_clamp(rig):
    bench = rig.bench
    with (
        bench.route("doubler"),
        bench.vna.tone(13.56e6),
        pytest.raises(BeyondRatings, match="clamp"),
    ):
        bench.vna.set_power(-5)


def test_the_virtual_chip_notices_overstress(rig):
    bench, vna = rig.bench, rig.bench.unguarded("vna")
    with bench.route("doubler"), vna.tone(13.56e6):
        vna.set_power(0)
    assert "V on v_dbr" in rig.virtual.fixture.overstress[0]
    rig.virtual.fixture.overstress.clear()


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
        with interrupted(
            bench, signal.SIGKILL, lambda: fixture.rf and fixture.route_name, "doubler"
        ) as (job, _):
            job.wait(120)
        assert {"vna", "smu"} <= set(bench.left_on())
        with open_rig(load("injectable"), BenchOptions(bench.path)):
            assert not bench.left_on()


@pytest.mark.parametrize("seed", range(8))
def test_a_fault_gives_the_right_result_or_an_error(seed):
    _, outcome = trial(seed, groups=("doubler", "downlink", "uplink", "power"))
    assert outcome in ("right", "error")
