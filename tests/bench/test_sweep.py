"""Conditions in a chip file, and the points that a sweep makes of them."""

import pytest
import yaml

from hil.bench.sweep import Sweep, file_at, parse_levels, reaching
from hil.chips import load
from hil.errors import InputError


def edited(tmp_path, chip="biodigota", **changes):
    data = load(chip).origin.data
    for key, change in changes.items():
        data[key] = data.get(key, {}) | change
    (path := tmp_path / "copy.yaml").write_text(yaml.safe_dump(data), encoding="utf-8")
    return load(str(path))


def swept(*assignments, chip="biodigota", plan=None):
    return Sweep.of(load(chip), parse_levels(assignments), plan)


def test_temperature_is_outermost_and_levels_may_have_units():
    sweep = swept("supply=270mV, 0.33 V", " temperature = 70C,0 °C")
    assert [tuple(point.values()) for point in sweep.points() if "temperature" in point] == [
        (70, 0.27),
        (70, 0.33),
        (0, 0.27),
        (0, 0.33),
    ]


def test_a_plan_gives_what_the_option_does_not():
    assert swept("supply=0.3", plan="corners").levels == {
        "temperature": (0, 27, 70),
        "supply": (0.3,),
    }
    with pytest.raises(InputError, match="did you mean corners"):
        swept(plan="corner")


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("supply=0.3,0.61", "refused supply at 610 mV.*rating of vdd"),
        ("supply=0", "above zero"),
        ("supply=-0.2", "above zero"),
        ("supply=0,3", "above zero"),
        ("temperature=27,86", "0 °C to 85 °C"),
        ("temperature=-1", "0 °C to 85 °C"),
        ("temperature=1e999", "finite"),
        ("temperature=nan", "cannot read"),
        ("temperature=27,", "cannot read"),
        ("temperature=27,27.0", "each of them once"),
        ("temperature", "NAME=V1,V2"),
        ("temprature=27", "did you mean temperature"),
        ("supply=0.3 supply=0.33", "swept twice"),
    ],
)
def test_what_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        swept(*given.split())


def test_a_chip_file_of_the_first_release_knows_temperature_and_supply():
    file = load("tests/released/0.1.0/my-amp")
    assert file_at(file, {"supply": 3.0}).supply_v == 3.0
    with pytest.raises(InputError, match="rating of vdd"):
        Sweep.of(file, {"supply": [3.7]})


def test_a_condition_of_the_chip_file_keeps_to_its_own_range_and_to_the_schema(tmp_path):
    file = edited(
        tmp_path, conditions={"tone": {"key": "midband_hz", "unit": "Hz", "high": "1 kHz"}}
    )
    assert file_at(file, {"tone": 20}).midband_hz == 20
    assert file.midband_hz == 10
    with pytest.raises(InputError, match="≤ 1 kHz"):
        Sweep.of(file, {"tone": ["2kHz"]})
    with pytest.raises(InputError, match="at tone=-1: midband_hz: must be above zero"):
        Sweep.of(file, {"tone": [-1]})


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"conditions": {"x": {"key": "suply_v"}}}, "no number at suply_v"),
        ({"conditions": {"x": {"field": "gain"}}}, "no number at registers.fields.gain"),
        ({"conditions": {"x": {"key": "supply_v", "carrier": True}}}, "only one"),
        ({"conditions": {"x": {"carrier": True}}}, "high: is missing"),
        ({"conditions": {"x": {"key": "supply_v", "pad": "vcc"}}}, "no route reaches it"),
        ({"conditions": {"x": {"groups": ["ampp"]}}}, "did you mean amp"),
        ({"conditions": {"a/b": {}}}, "letters"),
        ({"groups": {"amp": {"sweeps": ["suply"]}}}, "did you mean supply"),
        ({"limits": {"x": {"at": [{"when": {"temp": 70}, "high": 1}]}}}, "not under conditions"),
        ({"limits": {"x": {"at": [{"when": {"supply": "330 mV"}}]}}}, "plain number"),
        ({"limits": {"x": {"low": 2, "at": [{"when": {"supply": 1}, "high": 1}]}}}, "swap"),
    ],
)
def test_a_slip_in_the_chip_file(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        edited(tmp_path, **changes)


@pytest.mark.parametrize(
    ("at", "high_nw"),
    [
        ({}, 250),
        ({"temperature": 39.9, "supply": 0.3}, 250),
        ({"supply": 0.33}, 310),
        ({"temperature": 40}, 390),
        ({"temperature": 70, "supply": 0.33}, 390),
    ],
)
def test_limits_follow_the_conditions(at, high_nw):
    declared = load("biodigota").declared("amp.power", at)
    assert (declared.low, declared.high) == pytest.approx((40e-9, high_nw * 1e-9))


def test_a_condition_that_is_not_swept_is_at_its_nominal_level():
    file = file_at(load("biodigota"), {"supply": 0.33})
    assert file.declared("amp.power").high == 310e-9


def test_which_groups_are_repeated():
    file, names = load("injectable"), ["temperature", "supply", "carrier"]
    assert reaching(file, "power", names) == {"temperature", "supply", "carrier"}
    assert reaching(file, "ecg", names) == {"temperature", "carrier"}
    assert reaching(file, "doubler", names) == {"temperature"}
    assert reaching(file, "temp", names) == {"carrier"}
    first = load("tests/released/0.1.0/my-chip.yaml")
    assert [group for group in first.groups if reaching(first, group, ["supply"])] == ["power"]
