"""`hil analyze` on records from a lab with hum and a switching supply."""

import numpy as np
import pytest

from tests.command import hil, values

RATE_HZ = 8000
TIMES_S = np.arange(1 << 16) / RATE_HZ


def analysed(tmp_path, samples, *arguments):
    np.save(tmp_path / "a.npy", samples)
    done = hil(
        "analyze", arguments[0], "a.npy", "--rate", RATE_HZ, *arguments[1:], "--json", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    return values(done.stdout)


def lines(rms):
    return (
        2**0.5 * rms * (np.sin(2 * np.pi * 50.02 * TIMES_S) + np.sin(2 * np.pi * 731.3 * TIMES_S))
    )


@pytest.mark.parametrize("wander", [0, 1e-5])
def test_a_converter_keeps_its_sndr(tmp_path, wander):
    rng = np.random.default_rng(0)
    lead_s = wander * np.cumsum(np.cumsum(rng.standard_normal(len(TIMES_S)))) / RATE_HZ / 100
    tone = 400 * np.sin(2 * np.pi * 122.3 * (TIMES_S + lead_s))
    found = analysed(tmp_path, tone + rng.normal(0, 0.4, len(tone)) + lines(0.5), "adc")
    assert found["adc.sndr"] == pytest.approx(20 * np.log10(400 / 2**0.5 / 0.4), abs=0.1)
    assert sorted(found[f"adc.line{n}"] for n in (1, 2)) == pytest.approx([50.02, 731.3], abs=0.1)
    assert found["adc.sndr_with_lines"] == pytest.approx(found["adc.sndr"] - 6.15, abs=0.2)


def test_an_amplifier_keeps_its_noise(tmp_path):
    noise = np.random.default_rng(0).normal(0, 1e-3, len(TIMES_S))
    found = analysed(tmp_path, noise + lines(1e-3), "noise", "--gain-db", 60, "--band", 10, 4000)
    assert found["noise.rms"] == pytest.approx(1e-6, rel=0.01)
    assert found["noise.rms_with_lines"] == pytest.approx(3**0.5 * 1e-6, rel=0.01)
