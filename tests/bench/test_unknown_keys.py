"""A misspelt key, in every section of every file that ships."""

import copy
from importlib.resources import files
from pathlib import Path

import pytest

from hil.bench.bench_file import BenchFile
from hil.bench.schema import validated
from hil.chips import load
from hil.errors import InputError
from hil.files.yaml_file import read_yaml

CHIPS = ["injectable", "ppg-capsule", "biodigota", "pacemaker"]
BENCHES = sorted(Path(str(files("hil.fixtures"))).glob("benches/*.yaml"))


def sections(data, path=()):
    if isinstance(data, dict):
        yield path
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield from sections(data[key], (*path, key))


def at(data, path):
    for key in path:
        data = data[key]
    return data


@pytest.mark.parametrize("name", CHIPS + BENCHES, ids=lambda name: Path(name).stem)
def test_no_section_ignores_a_key(name):
    schema, path = (
        (type(load(name)), load(name).origin.path) if name in CHIPS else (BenchFile, name)
    )
    clean = read_yaml(path)
    for place in sections(clean):
        data = copy.deepcopy(clean)
        at(data, place)["misspelt"] = "x"
        with pytest.raises(InputError, match="misspelt"):
            validated(schema, data, "file")


@pytest.mark.parametrize(
    ("place", "key", "meant"),
    [
        (("registers", "fields", "r_pt"), "rest", "reset"),
        (("uplink", "frame"), "preambel", "preamble"),
    ],
)
def test_the_nearest_name_is_suggested(place, key, meant):
    chip = load("injectable")
    data = read_yaml(chip.origin.path)
    at(data, place)[key] = 1
    with pytest.raises(InputError, match=f"{place[-1]}: unknown key {key}; did you mean {meant}"):
        validated(type(chip), data, "file")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"reader": {"i2c": {"scl": 26, "sdaa": 27}}}, "did you mean sda"),
        ({"reader": {"pins": {"a": 0}}}, "reader.pins.a: GPIO 0 cannot be used"),
        ({"reader": {"pins": {"a": 5, "b": "GP5"}}}, "pins.a and pins.b are both GPIO 5"),
        ({"reader": {"pins": {"a": 20}}, "fixture": {"sockets": 17}}, "address line 4 is GPIO 20"),
        (
            {
                "instruments": {
                    "oven": {"driver": "watlow-f4t", "address": "x", "options": {"unit": 1}}
                }
            },
            "did you mean units",
        ),
    ],
)
def test_a_wrong_bench_file(data, message):
    with pytest.raises(InputError, match=message):
        validated(BenchFile, data, "file")
