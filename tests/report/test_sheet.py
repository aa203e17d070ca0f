"""The data sheet's figures, from runs whose numbers are known."""

import json
import re
import statistics
from dataclasses import replace

import numpy as np
import pytest

from hil.bench.sweep import words_of
from hil.chips import load
from hil.errors import InputError
from hil.report.curves import parameter_plots
from hil.report.figure import svg
from hil.report.lines import lines_of
from hil.report.run_page import run_page
from hil.results.campaign import Campaign
from hil.results.measurement import Measurement
from hil.results.plot import Axis, Plot, Series
from hil.run import folder
from hil.run.campaign_folder import Plan, campaign_report, read_campaign
from tests.report.samples import record, swept_campaign
from tests.report.test_pages import words


def test_minimum_typical_maximum_and_the_worst_corner():
    campaign = swept_campaign(3)
    power, thd = sorted(campaign.parameters, key=lambda it: it.declared.name)
    assert power.typical_at == {"temperature": 27, "supply": 0.3}
    usual, high, hot = lines_of(power, campaign.words)
    assert (usual.minimum, usual.typical, usual.maximum, usual.unit) == ("127", "158", "159", "nW")
    assert float(usual.sigma) == statistics.stdev([157, 158, 159])
    assert (usual.conditions, usual.limits) == (
        "No signal; 0 °C to 27 °C, 270 mV to 300 mV",
        "40 to 250",
    )
    assert (high.conditions, high.typical, high.limits) == (
        "0 °C to 27 °C, 330 mV",
        "",
        "40 to 310",
    )
    assert (hot.conditions, hot.maximum) == ("70 °C", "205")
    assert (usual.worst.serial, usual.worst.measurement.conditions) == (
        "D0",
        {"temperature": 0, "supply": 0.27},
    )
    (line,) = lines_of(thd, campaign.words)
    assert (line.typical, line.maximum, line.unit, line.limits) == ("8.0", "15.0", "%", "≤ 14")
    assert (line.verdict, line.worst.serial) == ("fail", "D2")


def test_curves_hold_the_other_conditions_at_their_typical_levels():
    campaign = swept_campaign(3)
    power = next(it for it in campaign.parameters if it.declared.name == "amp.power")
    by_temperature, by_supply, histogram = parameter_plots(power, campaign.words)
    assert [series.label for series in by_temperature.series] == ["D0", "D1", "D2"]
    assert by_temperature.series[1].x == [0, 27, 70]
    assert by_temperature.series[1].y == pytest.approx([131e-9, 158e-9, 201e-9])
    assert by_supply.series[0].y == pytest.approx([154e-9, 157e-9, 160e-9])
    assert sum(histogram.series[0].y) == 3
    many = swept_campaign(40)
    assert len(parameter_plots(many.parameters[0], many.words)[0].series) == 1


def test_an_unmeasured_reading_is_counted_and_is_in_no_figure():
    runs = {"a": record(Measurement("x", 2.0, "V")), "b": record(Measurement("x", None, "V"))}
    campaign = Campaign(words_of(load("biodigota")), runs)
    found, lacking = lines_of(campaign.parameters[0], campaign.words)
    assert (found.minimum, lacking.conditions, lacking.verdict) == (
        "2",
        "1 of 2 not measured",
        "error",
    )


def stored(root, **runs):
    for name, run in runs.items():
        (root / name).mkdir(parents=True)
        folder.write_run(root / name, run, [], {})


def test_any_folder_of_runs_has_a_data_sheet_whose_links_lead_to_them(tmp_path):
    stored(tmp_path / "runs", **{"a #1": record(serial="<b>"), "b": record(serial="B")})
    page = campaign_report(tmp_path / "runs", tmp_path / "sheet.html").page
    assert {"runs/a%20%231/result.json", "runs/b/result.json"} == set(
        re.findall('<a href="(.*?)"', page)
    )
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("other", "text"), [({"simulated": False}, "simulated and real"), ({"chip": "x"}, "one chip")]
)
def test_runs_that_must_not_share_statistics(tmp_path, other, text):
    stored(tmp_path, a=record(), b=replace(record(), **other))
    with pytest.raises(InputError, match=text):
        read_campaign(tmp_path)


@pytest.mark.parametrize("name", ["../x", "/x", "", "c:x"])
def test_a_plan_names_no_folder_outside_its_own(tmp_path, name):
    plan = {
        "format": 1,
        "chip": "x",
        "words": {"chip": "x"},
        "runs": [{"folder": name, "serial": None}],
    }
    (tmp_path / "campaign.json").write_text(json.dumps(plan))
    with pytest.raises(InputError, match="not below it"):
        Plan.read(tmp_path)


def test_a_run_s_report_has_words_conditions_and_percentages():
    file = load("injectable")
    pce = replace(
        file.declared("doubler.pce_3v3", {"temperature": 47.0}), value=0.7641, uncertainty=0.012
    )
    text = words(run_page(replace(record(pce), conditions=pce.conditions), [], file))
    assert "Die A17, at 47 °C" in text
    assert "at 3.3 V doubler.pce_3v3 50 µA; 47 °C 76.4 ± 1.2% ≥ 68% 74.4% 8.41% pass" in text


@pytest.mark.parametrize("style", ["line", "marked", "bars"])
def test_uncertainties_are_stored_and_drawn(tmp_path, style):
    axes = Axis("x"), Axis("Share", percent=True)
    plain = Series("", [1, 2], [0.5, 0.6], style)
    folder.write_run(
        tmp_path, record(), [Plot("p", "P", *axes, (replace(plain, uncertainty=[0.1, 0.4]),))], {}
    )
    (plot,) = folder.read_run(tmp_path)[1]
    assert np.array_equal(plot.series[0].uncertainty, [0.1, 0.4])
    assert "Share (%)" in svg(plot)
    assert ">100<" in svg(plot)
    assert ">100<" not in svg(replace(plot, series=(plain,)))
