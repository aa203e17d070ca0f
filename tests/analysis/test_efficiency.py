import pytest

from hil.analysis.efficiency import nef, pef
from hil.analysis.estimate import Estimate

NOISE_V, CURRENT_A = Estimate(3.1e-6, 0.0), Estimate(144e-9 / 0.3, 0.0)  # Toledo et al.


def test_the_published_nef_follows_from_the_noise_band_and_not_the_bandwidth():
    found = nef(NOISE_V, CURRENT_A, 10e3)
    assert found.value == pytest.approx(0.82, abs=0.01)
    assert "10000 Hz" in found.note
    assert pef(found, 0.3).value == pytest.approx(0.2, abs=0.01)
    assert nef(NOISE_V, CURRENT_A, 270).value > 5


# The comparison table of the same paper.
@pytest.mark.parametrize(
    ("published_nef", "supply_v", "published_pef"),
    [(2.1, 0.6, 2.64), (1.07, 1, 1.14), (1.57, 0.45, 1.12), (0.86, 1.35, 0.99), (0.45, 1, 0.2)],
)
def test_pef_of_other_amplifiers(published_nef, supply_v, published_pef):
    assert pef(Estimate(published_nef, 0), supply_v).value == pytest.approx(
        published_pef, rel=0.015
    )


def test_nef_is_inversely_proportional_to_absolute_temperature():
    warm, cold = (nef(NOISE_V, CURRENT_A, 10e3, kelvin - 273.15).value for kelvin in (330, 300))
    assert cold / warm == pytest.approx(1.1)


def test_noise_counts_in_full_and_current_by_half():
    found = nef(NOISE_V.within(0.03), CURRENT_A.within(0.08), 10e3)
    assert found.uncertainty / found.value == pytest.approx(0.05)
    assert pef(found, 0.3).uncertainty / pef(found, 0.3).value == pytest.approx(0.1)
