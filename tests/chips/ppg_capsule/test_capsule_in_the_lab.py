import numpy as np
import pytest

from hil.analysis.estimate import Estimate
from hil.analysis.uncertainty import term
from hil.chips import load
from hil.chips.ppg_capsule.procedures.timing import jitter_s
from hil.errors import BenchError
from hil.virtual.bench import VirtualBench
from hil.virtual.model import Stimulus
from hil.virtual.signal import Grid
from tests.runs import characterised, readings

CHIP = "ppg-capsule"


def switcher(hz, volts=1e-3):
    """The nominal die samples at 188.68 Hz."""
    return {"lab.switcher_v": volts, "lab.switcher_hz": hz}


def by_name(record):
    return {m.name: m for m in record.measurements}


def test_an_alias_in_the_noise_band_is_removed_and_shared_terms_cancel():
    found = by_name(characterised(CHIP, only=["afe"], settings=switcher(759.7)))
    noise = found["afe.noise_3ua"]
    assert noise.value == pytest.approx(1e-9, abs=noise.uncertainty)
    assert "nA at 4.9" in noise.note or "nA at 5" in noise.note

    def size(name, source):
        return sum(t.uncertainty for t in found[name].budget if t.source == source)

    assert size("afe.noise_3ua", "scope gain") < 1e-6 * noise.value
    assert size("afe.idac_step_min", "generator gain") == pytest.approx(
        2.5e-6 * 0.02 / 3**0.5, rel=0.01
    )
    assert size("afe.idac_step_min", "offsets of chip and scope") == 0


def test_an_alias_that_sweeps_the_noise_band_is_an_error():
    record = characterised(CHIP, only=["afe"], settings=switcher(100_003))
    assert [test.verdict for test in record.tests] == ["pass", "pass", "error"]


@pytest.mark.parametrize(
    "settings", [{"antenna.loss_db": 50}, {"antenna.loss_db": 200}, {"vco.amplitude": 2}]
)
def test_a_distant_or_overloaded_radio_is_an_error(settings):
    record = characterised(CHIP, only=["link", "vitals"], settings=settings)
    assert [test.verdict for test in record.tests] == ["error", "error"]


def test_a_weak_carrier_reads_true_beside_the_radios_dc_spike():
    found = readings(characterised(CHIP, only=["link"], settings={"antenna.loss_db": 30}))
    assert found["link.deviation"] == pytest.approx(15e3, abs=120)
    assert found["link.ber_estimate"] < 1e-9


def test_a_line_above_the_pulse_is_removed():
    found = by_name(characterised(CHIP, only=["vitals"], settings=switcher(764.7, 3e-3)))
    assert found["vitals.heart_rate"].value == pytest.approx(241, abs=0.5)
    assert found["vitals.breath_rate"].value == pytest.approx(35, abs=0.3)
    assert "lines removed" in found["vitals.heart_rate"].note


def test_a_line_on_the_pulse_is_an_error():
    (test,) = characterised(CHIP, only=["vitals"], settings=switcher(758.7)).tests
    assert test.verdict == "error"
    assert "interference hides the subject" in test.message


def test_the_scopes_own_jitter_is_taken_out_or_is_an_error():
    def lengths(blur_s):
        values = 20e-6 + np.hypot(4e-9, blur_s) * np.tile([-1, 1], 500)
        return [Estimate(value, term("pickup", 2 * blur_s)) for value in values]

    assert jitter_s(lengths(3e-9)).value == pytest.approx(4e-9, rel=0.01)
    with pytest.raises(BenchError, match="the scope adds 9"):
        jitter_s(lengths(9e-9))


def test_a_sagging_supply_stops_the_board_and_clears_its_latch():
    die = VirtualBench(load(CHIP)).fixture.dies[0]
    die.apply(Stimulus(supplies_v={"vdd": 2.5}))
    late = np.unpackbits(np.frombuffer(die.file.registers.packet({"idac": 1}), np.uint8))
    starts_s = (
        20e-6 * np.column_stack((0 * late, 0.25 + 0.5 * late))
        + 20e-6 * np.arange(len(late))[:, None]
    )
    die.receive(starts_s.ravel() - 1, np.full(starts_s.size, 2e-6))
    assert die.flag()
    die.apply(Stimulus(supplies_v={"vdd": 1.0}))
    assert not die.flag()
    assert not die.voltage("si_en", Grid(0, 1e-6, 10_000)).any()
    assert not die.field(Grid(0, 4e-6, 100), 915e6).any()
