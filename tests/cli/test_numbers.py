"""Every option that takes a number takes an SI prefix."""

import inspect
from typing import get_args, get_type_hints

import pytest
import typer

from hil.bench.schema import number_in
from hil.cli.main import app
from hil.cli.numbers import hertz, real, whole
from hil.rig.options import parse_settings


def numeric_options(group):
    for command in group.registered_commands:
        hints = get_type_hints(inspect.unwrap(command.callback), include_extras=True)
        for name, hint in hints.items():
            kind, *notes = get_args(hint) or [hint]
            if name != "return" and any(
                word in str(kind) for word in ("'int'", "int ", "int]", "float")
            ):
                yield f"{command.name} {name}", notes[0].parser
    for each in group.registered_groups:
        yield from numeric_options(each.typer_instance)


def test_every_command():
    parsers = dict(numeric_options(app))
    assert {"iq rate", "trim count", "trim mended", "monitor seconds"} <= parsers.keys()
    assert {name: parse("0.004k") for name, parse in parsers.items()} == dict.fromkeys(parsers, 4)


def test_settings_and_levels():
    assert parse_settings(["a=4M", "b=-3.3u", "c=1e3"]) == {"a": 4e6, "b": -3.3e-6, "c": 1e3}
    assert [number_in("13.56M", "Hz"), number_in("5m", "V"), number_in("5m", "m")] == [
        13.56e6,
        5e-3,
        5,
    ]


@pytest.mark.parametrize(
    ("parse", "text", "value"),
    [
        (whole(), "12345678901234567891", 12345678901234567891),
        (whole(), "1.001k", 1001),
        (real(unit="s"), "500ms", 0.5),
        (real(unit="dB"), "-6 dB", -6),
        (hertz, "2.048 GS/s", 2.048e9),
    ],
)
def test_forms(parse, text, value):
    assert parse(text) == value


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (whole(), "1.5", "not a whole number"),
        (whole(), "k", "not a whole number"),
        (whole(2, 32), "1k", "give 2 to 32"),
        (real(1), "500m", "give 1 or more"),
        (real(unit="s"), "5m", "minutes or milliseconds"),
        (hertz, "4m", "not a frequency"),
    ],
)
def test_refusals(parse, text, message):
    with pytest.raises(typer.BadParameter, match=message):
        parse(text)
