import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from hil.errors import InputError
from hil.report.figure import save, svg, thinned
from hil.results.measurement import Measurement
from hil.results.plot import Axis, Mark, Plot, Series

TIME, VOLTS = Axis("Time", "s"), Axis("Input", "V")
TRACE = Series("Trace", [0, 1e-3, 2e-3], [1e-6, 3e-6, 2e-6])
PLOT = Plot("a.trace", "Trace", TIME, VOLTS, (TRACE,), limits=("a.peak",))


def texts(picture):
    return [node.text for node in ElementTree.fromstring(picture).findall(".//{*}text")]


@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_formats(tmp_path, name, start):
    save([PLOT], tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("name", "message"), [("a.csv", "must end in"), ("file/a.svg", "cannot write it")]
)
def test_refusals(tmp_path, name, message):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=message):
        save([PLOT], tmp_path / name)


def test_prefixes_and_limits():
    shown = texts(svg(PLOT, [Measurement("a.peak", 3e-6, "V", high=50e-6)]))
    assert {"Time (ms)", "Input (µV)", "Limit of a.peak", "50"} <= set(shown)
    assert "Limit of a.peak" not in texts(svg(PLOT, [Measurement("a.peak", 3, "dB", high=50)]))


def test_a_limit_on_a_magnitude_has_two_sides():
    plot = replace(PLOT, limits=("±a.peak",))
    assert {"−40", "40"} <= set(texts(svg(plot, [Measurement("a.peak", 3e-6, "V", high=50e-6)])))


def test_a_family_has_one_colour():
    family = replace(PLOT, series=(TRACE, replace(TRACE, label=""), replace(TRACE, label="Other")))
    colours = re.findall(
        r'clip-path="[^"]*" style="[^"]*stroke: (#\w+); stroke-width: 1.3', svg(family)
    )
    assert colours[0] == colours[1] != colours[2]


def test_users_text_stays_text():
    text = r'$\bad{$ <b id="x">'
    bars = Series(text, [text, "b"], [1, 2], "bars"), Series("_\x01", ["b"], [3], "bars")
    picture = svg(Plot(text, text, Axis(text), Axis(text), bars, (Mark(text, 0, 1),)))
    assert texts(picture).count(text) == 6


def test_plots_on_one_page_share_no_id():
    other = Plot("a.other", "Other", TIME, VOLTS, (TRACE,))
    first, second = (set(re.findall(r' id="(.*?)"', svg(plot))) for plot in (PLOT, other))
    assert not first & second
    assert set(re.findall(r'(?:href="|url\()#([^")]*)', svg(PLOT))) <= first


def test_nothing_to_draw():
    series = Series("Floor", [1, 2], [np.nan, -1])
    assert "No data" in texts(svg(Plot("a.b", "", TIME, Axis("Noise", log=True), (series,))))


def test_thinning_keeps_glitches_and_gaps():
    y = np.zeros(1_000_000)
    y[[123_456, 123_457, 800_000]] = 5, -4, np.nan
    x, kept = thinned(np.arange(len(y), dtype=float), y)
    assert len(x) < 4000
    assert x[kept != 0].tolist() == [123_456, 123_457, 800_000]
