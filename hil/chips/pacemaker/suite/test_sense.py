import pytest

from hil.bench.bench import Bench
from hil.chips.pacemaker.driver import Chip
from hil.chips.pacemaker.procedures import sense
from hil.results.measure import Measure


@pytest.fixture
def channel() -> int:
    return 1


def test_transfer(bench: Bench, chip: Chip, measure: Measure, channel: int) -> None:
    transfer, group = sense.transfer(bench, chip, channel), sense.group(channel)
    for name, gain_db in zip(("min", "mid", "max"), transfer.gains_db, strict=True):
        measure(f"{group}.gain_{name}", gain_db)
    measure(f"{group}.highpass", transfer.highpass_hz)
    measure(f"{group}.bandwidth", transfer.bandwidth_hz)
    measure.plot(transfer.plot)


def test_noise(bench: Bench, chip: Chip, measure: Measure, channel: int) -> None:
    noise, group = sense.input_noise(bench, chip, channel, sense.NOISE_HZ), sense.group(channel)
    measure(f"{group}.noise", noise.rms)
    measure.plot(noise.plot(f"{group}.noise_density", f"Noise of sense channel {channel}"))


def test_rejection(bench: Bench, chip: Chip, measure: Measure, channel: int) -> None:
    measure(f"{sense.group(channel)}.cmrr", sense.cmrr_db(bench, chip, channel))


def test_resolution(bench: Bench, chip: Chip, measure: Measure, channel: int) -> None:
    resolution = sense.resolution(bench, chip, channel, band_hz=sense.NOISE_HZ[1])
    measure(f"{sense.group(channel)}.enob", resolution.enob)
    measure.plot(resolution.plot)
