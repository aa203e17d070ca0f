"""A poor link is the die's fault only if the radio would have decoded a good die."""

import pytest

from hil.bench import reception
from hil.chips import load
from hil.rig import BenchOptions, open_rig
from tests.runs import characterised


def test_the_carrier_and_the_noise_are_those_at_the_antenna():
    settings = {"antenna.loss_db": 20, "antenna.noise_density": 1e-10}
    with open_rig(load("injectable"), BenchOptions(mode="model", settings=settings)) as rig:
        with rig.bench.route("wireless"), rig.chip.powered():
            carrier = reception.carrier_power(rig.bench, 13.56e6, 2.5e6)
        noise = reception.noise_power(rig.bench, 13.56e6, 2.5e6, 200e3)
    assert carrier == pytest.approx(0.05**2, rel=0.01)
    assert noise == pytest.approx(1e-10 * 200e3, rel=0.15)


@pytest.mark.parametrize(
    ("group", "settings"),
    [
        ("uplink", {"antenna.loss_db": 20}),
        ("uplink", {"antenna.loss_db": 35}),
        ("uplink", {"antenna.noise_density": 2e-11}),
        ("vitals", {"antenna.loss_db": 22}),
    ],
)
def test_a_distant_antenna_or_a_noisy_radio_is_an_error(group, settings):
    (test,) = characterised(only=[group], settings=settings).tests
    assert test.verdict == "error"
    assert "antenna closer" in test.message


@pytest.mark.parametrize("defect", ["weak-backscatter", "open-backscatter-switch", "slow-clock"])
def test_a_bad_link_fails_the_die_at_an_ordinary_distance(defect):
    record = characterised(only=["uplink"], settings={"antenna.loss_db": 4}, defects=[defect])
    assert record.verdict == "fail"


def test_a_distant_antenna_that_decodes_everything_is_good_enough():
    assert characterised(only=["uplink"], settings={"antenna.loss_db": 12}).verdict == "pass"
