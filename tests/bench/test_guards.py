"""No stimulus beyond the chip's ratings reaches it, and every way out switches the bench off."""

from contextlib import ExitStack, suppress
from itertools import groupby
from math import nan

import numpy as np
import pytest

from hil.bench.bench import Bench
from hil.bench.guards import BeyondRatings
from hil.chips import load
from hil.errors import BenchError, InputError
from hil.rig import BenchOptions, open_rig
from hil.virtual.server import Fault
from hil_instruments.errors import LinkError
from tests.served import dead_port, served

CARRIER_HZ = 13.56e6


@pytest.fixture
def rig():
    with open_rig(load("injectable"), BenchOptions(mode="model")) as opened:
        yield opened


@pytest.mark.parametrize(
    ("route", "stimulus"),
    [
        ("adc", lambda bench: bench.generator.sine(10, 3.0, offset_v=0.9)),
        ("adc", lambda bench: bench.generator.sine(10, 1.0, offset_v=1.7)),
        ("adc", lambda bench: bench.generator.sine(10, 1.0, offset_v=0.1)),
        ("adc", lambda bench: bench.generator.arbitrary(np.linspace(1, 2.2, 8), 1e3)),
        ("adc", lambda bench: bench.generator.arbitrary(np.linspace(-0.4, 1, 8), 1e3)),
        ("adc", lambda bench: bench.generator.dc(-0.5)),
        ("adc", lambda bench: bench.smu.voltage(3.0, limit_a=1e-3)),
        ("wireless", lambda bench: bench.oven.running(-10)),
        ("adc", lambda bench: bench.generator.dc(5, channel=2)),
        ("ppg", lambda bench: bench.generator.dc(-2, channel=2)),
        ("doubler", lambda bench: bench.smu.voltage(4.5, limit_a=1e-3)),
        ("doubler", lambda bench: bench.smu.voltage(0.0, limit_a=1e-3)),
        ("doubler", lambda bench: bench.smu.voltage(-0.1, limit_a=1e-3)),
        ("doubler", lambda bench: bench.smu.voltage(nan, limit_a=1e-3)),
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
        bench.vna.tone(CARRIER_HZ),
        pytest.raises(BeyondRatings, match="clamp"),
    ):
        bench.vna.set_power(-5)


def test_the_virtual_chip_notices_overstress(rig):
    bench, vna = rig.bench, rig.bench.unguarded("vna")
    with bench.route("doubler"), vna.tone(CARRIER_HZ):
        vna.set_power(0)
    assert "V on v_dbr" in rig.virtual.fixture.overstress[0]
    rig.virtual.fixture.overstress.clear()


def test_stimulus_up_to_the_ratings_is_sent(rig):
    bench, fixture = rig.bench, rig.virtual.fixture
    with bench.route("adc"):
        with bench.generator.arbitrary(np.linspace(-0.29, 2.09, 8), 1e3):
            assert fixture.signals
        with bench.generator.sine(10, 2.38, offset_v=0.9):
            assert fixture.signals
        with bench.generator.sine(1500, 10, offset_v=0.9):  # the route's filter takes it off
            assert fixture.signals
    with bench.route("ppg"), bench.generator.dc(9.9, channel=2):
        assert fixture.signals


def test_a_running_oven_and_a_clamped_vna_have_their_limits_too(rig):
    bench = rig.bench
    with bench.oven.running(30), pytest.raises(BeyondRatings, match="in the oven"):
        bench.oven.set_point(-10)
    with bench.route("doubler"), clamp(bench), bench.vna.tone(CARRIER_HZ):
        assert bench.vna.set_power(-5) == -5
        with pytest.raises(BeyondRatings, match="from the VNA"):
            bench.vna.set_power(1)


def test_an_smu_that_reaches_no_pad_is_no_clamp(rig):
    bench = rig.bench
    with bench.route("wireless"), bench.smu.voltage(1, limit_a=1e-3), bench.vna.tone(CARRIER_HZ):  # noqa: SIM117
        with pytest.raises(BeyondRatings, match="clamp"):
            bench.vna.set_power(-5)


def clamp(bench):
    return bench.smu.voltage(3.3, limit_a=1e-3)


def clamped_power(bench, held):
    held.enter_context(bench.smu.voltage(2.0, limit_a=1e-3))
    held.enter_context(bench.vna.tone(CARRIER_HZ))
    bench.vna.set_power(-5)


def prove(bench, route):
    """Its loop-back, which needs the generator, then does not run again."""
    with bench.route(route):
        pass


@pytest.mark.parametrize(
    ("first", "switch_on", "role"),
    [
        ("ecg", lambda bench, held: held.enter_context(bench.generator.dc(5.0)), "generator"),
        ("ecg", lambda bench, held: held.enter_context(bench.generator.sine(9, 5)), "generator"),
        ("doubler", lambda bench, held: held.enter_context(clamp(bench)), "smu"),
        ("doubler", clamped_power, "vna"),
    ],
)
def test_a_source_that_stays_on_is_checked_against_the_next_route(rig, first, switch_on, role):
    bench = rig.bench
    prove(bench, "adc")
    with ExitStack() as held:
        with bench.route(first):
            switch_on(bench, held)
        with pytest.raises(BeyondRatings, match=f"the {role} is still on"), bench.route("adc"):
            pytest.fail("it was connected")
        assert rig.virtual.fixture.route_name is None
    prove(bench, "adc")


def test_a_source_within_the_next_route_s_ratings_may_stay_on(rig):
    bench = rig.bench
    prove(bench, "adc")
    with ExitStack() as held:
        with bench.route("ecg"):
            held.enter_context(bench.generator.dc(1.0))
        with bench.route("adc"):
            assert rig.virtual.fixture.die.stimulus.signal("aux").dc == pytest.approx(1.0)


def test_a_source_is_checked_when_it_is_switched_on_not_only_when_it_is_made(rig):
    with rig.bench.route("ecg"):
        later = rig.bench.generator.dc(5.0)
    with rig.bench.route("adc"), pytest.raises(BeyondRatings), later:
        pytest.fail("it was sent")


def test_a_source_that_could_not_be_switched_off_keeps_the_next_route_open(rig):
    bench, virtual = rig.bench, rig.virtual
    prove(bench, "adc")
    generator = virtual.devices["generator"]
    with pytest.raises(LinkError), bench.route("ecg"), bench.generator.dc(5.0):
        generator.respond = lambda message: b"junk\n"
    assert "generator" in bench.make_safe()[0]
    with pytest.raises(LinkError), bench.route("adc"):
        pytest.fail("it was connected")
    del generator.respond
    assert virtual.fixture.signals
    with bench.route("adc"):
        assert not virtual.fixture.signals


def test_a_route_that_was_wired_by_hand_still_counts_after_its_block(tmp_path, monkeypatch):
    with served(tmp_path) as served_bench:
        with served_bench.edited() as data:
            data["fixture"] |= {
                "relays": False,
                "routes": {"adc": {"drives": {"aux": {"gain": 2}}}},
            }
        with open_rig(load("injectable"), BenchOptions(served_bench.path)) as rig:
            monkeypatch.setattr(rig.bench.operator, "ask", lambda request: None)
            prove(rig.bench, "adc")
            with pytest.raises(BeyondRatings, match="4 V on aux"):
                rig.bench.generator.dc(2.0)


def test_the_die_is_disconnected_before_its_clamp_goes(rig):
    bench = rig.bench
    with bench.route("doubler"), bench.vna.tone(CARRIER_HZ):
        with clamp(bench):
            bench.vna.set_power(0)
        assert rig.virtual.fixture.route_name is None
        with pytest.raises(BeyondRatings, match="clamp"):
            bench.vna.set_power(-5)


def test_a_clamp_that_outlasts_the_power_leaves_the_die_connected(rig):
    bench = rig.bench
    with bench.route("doubler"):
        with clamp(bench), bench.vna.tone(CARRIER_HZ):
            bench.vna.set_power(0)
        assert rig.virtual.fixture.route_name == "doubler"


def test_a_failure_under_rf_power_disconnects_the_die(rig):
    bench = rig.bench
    with bench.route("doubler"):
        with suppress(ZeroDivisionError), bench.vna.tone(CARRIER_HZ):
            raise ZeroDivisionError
        assert rig.virtual.fixture.route_name is None


def test_one_route_at_a_time(rig):
    with rig.bench.route("ecg"), pytest.raises(InputError, match="ecg is still connected"):
        prove(rig.bench, "adc")


def test_a_vna_without_a_calibrated_level_needs_the_clamp(tmp_path):
    (like := tmp_path / "like.yaml").write_text("instruments: {vna: {driver: nanovna, address: x}}")
    with (
        open_rig(load("injectable"), BenchOptions(like, "model")) as rig,
        pytest.raises(BeyondRatings, match="clamp"),
        rig.bench.vna.tone(CARRIER_HZ),
    ):
        pytest.fail("it was sent")


def leave_everything_on(bench):
    """As a program that was killed would: no block is ever left."""
    vna, blocks = bench.unguarded("vna"), ExitStack()
    bench.reader.relays(bench.routes["doubler"].mask)
    bench.reader.socket(0)
    bench.reader.carrier(True)
    for source in clamp_of(bench), vna.tone(CARRIER_HZ), bench.oven.running(40):
        blocks.enter_context(source)
    blocks.enter_context(bench.generator.dc(1.0))
    vna.set_power(0)
    return blocks


def clamp_of(bench):
    return bench.unguarded("smu").voltage(3.3, limit_a=1e-3)


@pytest.mark.parametrize("dead", [None, "reader"])
def test_shutdown_switches_everything_off_with_the_vna_first_and_the_clamp_after(tmp_path, dead):
    with served(tmp_path) as bench:
        roles, spoken_to = {device: role for role, device in bench.virtual.devices.items()}, []

        def listen(device, reply):
            spoken_to.append(roles.get(device))
            return Fault.DROP if device in roles and roles[device] == dead else None

        with open_rig(load("injectable"), BenchOptions(bench.path)) as rig:
            blocks = leave_everything_on(rig.bench)
            assert len(bench.left_on()) == 6
            bench.virtual.server.tamper = listen
        assert not bench.left_on()
        bench.virtual.server.tamper = None
        with suppress(LinkError):
            blocks.close()
    order = [role for role, _ in groupby(filter(None, spoken_to))]
    assert order[:5] == ["vna", "generator", "reader", "smu", "oven"]
    assert [w.rpartition("; ")[2] for w in rig.warnings] == [
        "switch the reader off by hand"
    ] * bool(dead)


def test_a_bench_that_cannot_be_made_safe_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("hil_instruments.smu.SmuDriver.make_safe", lambda _: 1 / 0)
    with (
        pytest.raises(BenchError, match="switch the smu off by hand"),
        open_rig(load("injectable"), BenchOptions(mode="model")),
    ):
        pytest.fail("it opened")


def test_a_bench_that_answers_in_part_is_still_switched_off(tmp_path):
    with served(tmp_path) as bench, dead_port() as port:
        with bench.edited() as data:
            data["instruments"]["dmm"]["address"] = f"TCPIP0::127.0.0.1::{port}::SOCKET"
        bench.virtual.devices["generator"].connect().feed(b":OUTP1 1\n")
        assert "generator" in bench.left_on()
        with (
            pytest.raises(BenchError, match="incomplete"),
            open_rig(load("injectable"), BenchOptions(bench.path)),
        ):
            pytest.fail("it opened")
        assert not bench.left_on()


def test_a_source_s_defaults_and_a_level_on_the_rating_are_sent(rig):
    bench, fixture = rig.bench, rig.virtual.fixture
    with bench.route("adc"), bench.generator.sine(10, 0.5):
        assert fixture.signals[1].dc == 0
    with bench.route("ecg"), bench.generator.arbitrary(np.linspace(0, 1, 8), 1e3):
        assert list(fixture.signals) == [1]
    with bench.route("doubler"), bench.smu.voltage(0.5, limit_a=1e-3), bench.oven.running(0):
        assert rig.virtual.chamber.set_point_c == 0


def test_a_route_that_is_connected_has_its_own_ratings_alone(rig, monkeypatch):
    monkeypatch.setattr(Bench, "switched", False)
    monkeypatch.setattr(rig.bench.operator, "ask", lambda request: None)
    prove(rig.bench, "adc")
    with rig.bench.route("ecg"), rig.bench.generator.dc(5.0):
        assert rig.virtual.fixture.signals


def test_after_a_shutdown_a_source_that_had_failed_blocks_no_route(rig, monkeypatch):
    bench = rig.bench
    with suppress(ZeroDivisionError), bench.route("doubler"), ExitStack() as held:
        clamped_power(bench, held)
        raise ZeroDivisionError
    assert not bench.make_safe()
    with monkeypatch.context() as patch:
        patch.setattr(bench.unguarded("vna"), "make_safe", lambda: pytest.fail("it is off already"))
        prove(bench, "adc")
        with bench.route("doubler"):
            with clamp(bench):
                pass
            assert rig.virtual.fixture.route_name == "doubler"


def test_leaving_a_block_undoes_it(rig):
    bench, fixture = rig.bench, rig.virtual.fixture
    with bench.route("wireless"):
        with bench.carrier(CARRIER_HZ):
            assert fixture.gate
        assert not fixture.gate
    assert fixture.route_name is None
    assert fixture.die not in fixture.dies


def test_a_wait_for_the_operator_may_outlast_the_watchdog(rig):
    rig.virtual.sleep(rig.bench.file.reader.watchdog_s * 2)
    rig.bench.rest_reader()
    prove(rig.bench, "wireless")
    rig.bench.reader.carrier(True)
    rig.bench.rest_reader()
    assert not rig.virtual.fixture.gate


def test_a_vna_that_the_shutdown_could_not_reach_keeps_the_next_route_open(rig):
    bench, vna = rig.bench, rig.virtual.devices["vna"]
    with suppress(LinkError), bench.route("doubler"), ExitStack() as held:
        clamped_power(bench, held)
        vna.respond = lambda message: b"junk\n"
    assert "switch the vna off by hand" in bench.make_safe()[0]
    with pytest.raises(LinkError), bench.route("doubler"):
        pytest.fail("it was connected without its clamp")
    del vna.respond
