import os
import re
from dataclasses import replace

import pytest

from hil.production import read_lot
from hil.production.page import lot_page
from hil.report.run_page import run_page
from hil.results.plot import Axis, Mark, Plot, Series
from hil.run.campaign_folder import data_sheet
from hil.run.folder import read_run
from hil.store import Store
from tests.report import browser
from tests.report.samples import MARKUP, NOISE, record, stored_lot, swept_campaign
from tests.runs import characterised

PHONE, DESKTOP = 360, 1280
WORDY = "Peak amplitude of the rectified output, referred to the input"
AWKWARD = [
    Plot(
        MARKUP,
        MARKUP,
        Axis(MARKUP),
        Axis(MARKUP),
        (Series(MARKUP, [0, 1], [0, 1]),),
        (Mark("<b>", 0.5, 0.5),),
    ),
    Plot(
        "wordy",
        f"{WORDY} and {WORDY}",
        Axis("Frequency", "Hz"),
        Axis(WORDY, "dB"),
        tuple(
            Series(WORDY[: 6 * n + 5], [13.56e6, 13.5601e6], [-12345678, n * 1e6]) for n in range(9)
        ),
    ),
    Plot(
        "bars",
        "Bars",
        Axis("Block"),
        Axis("Dies"),
        (Series("", [f"Long name {n}" for n in range(14)], range(14), "bars"),),
    ),
]


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    if not browser.find():
        stop = pytest.fail if os.environ.get("HIL_REQUIRE_ALL") == "1" else pytest.skip
        stop("Chromium is not installed; run .ci/chromium")
    folder = tmp_path_factory.mktemp("pages")
    characterised(only=["doubler", "downlink", "uplink", "power"], out=folder)
    stored_lot(folder / "hil.db", MARKUP, [0.01, -0.05, 0.3, None, 0.04])
    with Store(folder / "hil.db") as store:
        lot = read_lot(store, MARKUP)
    marked = record(
        replace(NOISE, name=MARKUP, note=MARKUP, unit="<b>"), serial=MARKUP, warnings=("x" * 200,)
    )
    campaign = swept_campaign(3)
    runs = {
        name: replace(run, serial=run.serial.replace("D0", MARKUP))
        for name, run in campaign.runs.items()
    }
    campaign = replace(campaign, runs=runs)
    pages = {
        "run": (folder / "report.html").read_text("utf-8"),
        "awkward": run_page(marked, AWKWARD),
        "lot": lot_page(lot),
        "sheet": data_sheet(campaign, folder).page,
    }
    # Without its policy, which would hide an attempt to fetch.
    pages = {name: re.sub("<meta http-equiv.*>", "", page) for name, page in pages.items()}
    pages["control"] = pages["lot"].replace("<main>", '<main><img src="/control.png">')
    views, strays = browser.look(pages, (PHONE, DESKTOP), folder / "profile")
    return (
        views,
        strays,
        {"run": len(read_run(folder)[1]), "awkward": len(AWKWARD), "lot": 4, "sheet": 6},
    )


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
@pytest.mark.parametrize("name", ["run", "awkward", "lot", "sheet"])
def test_every_figure_is_drawn_whole(seen, name, width):
    views, _, counts = seen
    view = views[name, width]
    assert len(view["figures"]) == counts[name] > 0
    for figure in view["figures"]:
        assert figure["width"] > 300
        assert figure["traces"]
        assert not figure["cut"]
    assert view["overflow"] == 0


def test_nothing_is_fetched(seen):
    views, strays, _ = seen
    assert strays == {"/control.png"}
    assert {name for (name, _), view in views.items() if view["fetched"]} == {"control"}


@pytest.mark.parametrize(("name", "shown"), [("awkward", "Die"), ("lot", "Lot"), ("sheet", "mV")])
def test_markup_shows_as_text(seen, name, shown):
    view = seen[0][name, DESKTOP]
    assert f"{shown} {MARKUP}" in view["text"]
    assert not {"img", "b", "script"} & set(view["tags"])
