"""The one rule that decides between the die and the bench."""

import re

import pytest

from hil.bench.blame import Evidence, examine_bench
from hil.bench.check import findings
from hil.chips import load
from hil.errors import ChipError
from hil.rig import BenchOptions, open_rig
from hil.run.verdicts import judge_exception, judge_failed_limit
from hil_instruments.errors import Clipped, LinkError

PROVED = Evidence("The bench passes its loop-back")


@pytest.fixture
def open_bench(request, monkeypatch):
    def opened(chip="injectable", without=(), **wiring):
        settings = {f"wiring.{name}": value for name, value in wiring.items()}
        opening = open_rig(load(chip), BenchOptions(mode="model", settings=settings))
        bench = opening.__enter__().bench
        request.addfinalizer(lambda: opening.__exit__(None, None, None))
        has = bench.has
        monkeypatch.setattr(bench, "has", lambda role: role not in without and has(role))
        return bench

    return opened


@pytest.mark.parametrize(
    ("chip", "route", "without", "evidence"),
    [
        ("injectable", "wireless", [], PROVED),
        ("injectable", "power", ["scope"], Evidence()),  # the carrier is not checked
        ("injectable", "wireless", ["reader"], Evidence()),
        ("injectable", None, [], Evidence()),
        ("biodigota", "differential", ["scope"], Evidence()),
        ("biodigota", "differential", ["scope", "generator"], PROVED),
        ("biodigota", "differential", ["generator", "smu"], Evidence()),  # nothing is checked
    ],
)
def test_a_loop_back_proves_only_what_it_can_reach(open_bench, chip, route, without, evidence):
    assert examine_bench(open_bench(chip, without), route) == evidence


def test_bench_check_does_not_pass_a_route_that_it_could_not_loop_back(open_bench):
    found = {f.subject: f.result for f in findings(open_bench(without=["scope"]))}
    assert found["route ecg"] == "warning"


@pytest.mark.parametrize("symptom", [ChipError("silent"), Clipped("silent")])
@pytest.mark.parametrize(
    ("bench", "verdict", "said"),
    [
        ({}, "fail", "so the die has failed"),
        ({"no_carrier": 1}, "error", "coil driver"),
        ({"without": ["scope"]}, "error", "may be the die or the bench"),
    ],
)
def test_a_silent_die_fails_only_on_a_bench_that_works(open_bench, symptom, bench, verdict, said):
    bench = open_bench(**bench)
    bench.last_route = "wireless"
    found, message = judge_exception(symptom, bench)
    assert (found, message.splitlines()[0]) == (verdict, "silent")
    assert said in message


@pytest.mark.parametrize(
    ("bench", "verdict"),
    [({}, "fail"), ({"without": ["scope"]}, "fail"), ({"swapped": 1}, "error")],
)
def test_a_failed_limit_stands_unless_the_bench_is_at_fault(open_bench, bench, verdict):
    bench = open_bench(**bench)
    bench.last_route = "ecg"
    assert judge_failed_limit("too low", bench)[0] == verdict


def test_an_instrument_that_dies_in_the_loop_back_is_a_fault(open_bench, monkeypatch):
    def dead(*_, **__):
        raise LinkError("scope: no answer")

    bench = open_bench()
    monkeypatch.setattr(bench.unguarded("scope"), "capture", dead)
    assert examine_bench(bench, "ecg").faults == ("the loop-back failed: scope: no answer",)


def test_sources_are_off_for_the_loop_back_but_production_keeps_its_oven(open_bench):
    bench = open_bench()
    with pytest.raises(LinkError, match="idle"), bench.oven.running(40):  # noqa: PT012
        assert examine_bench(bench, "wireless", make_safe=False) == PROVED
        bench.oven.set_point(41)
        assert examine_bench(bench, "wireless") == PROVED
        oven_was_running = True
    assert oven_was_running


def test_another_die_that_answers_is_proof_enough(open_bench):
    bench = open_bench(without=["scope"])
    assert examine_bench(bench, "wireless", another_die=lambda: "yes") == Evidence("yes")


@pytest.mark.parametrize(
    ("error", "verdict", "message"),
    [
        (AssertionError("too low"), "fail", "too low"),
        (AssertionError(), "fail", "an assertion failed"),
        (LinkError("smu: no answer"), "error", "smu: no answer"),
        (KeyError("oops"), "error", r"KeyError\('oops'\) at [^:]+:?[^:]*test_blame.py:\d+"),
    ],
)
def test_other_exceptions_need_no_loop_back(open_bench, error, verdict, message):
    def procedure():
        raise error

    bench = open_bench()
    bench.last_route = "wireless"
    with pytest.raises(type(error)):
        procedure()
    found = judge_exception(error, bench)
    assert found[0] == verdict
    assert re.fullmatch(message, found[1])
