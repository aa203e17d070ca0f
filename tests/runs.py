"""Characterises a virtual die inside the test's own process, which saves a start-up each time."""

import tempfile
from pathlib import Path

from hil.characterize import characterize
from hil.chips import load
from hil.rig import BenchOptions
from hil.run import Run, RunOptions
from hil.selfcheck.trials import calibrate_fixture


def characterised(
    chip="injectable",
    *,
    only=(),
    seed=None,
    settings=None,
    defects=(),
    like=None,
    out=None,
    calibrated=False,
):
    """The run's record. `like` is a bench file whose drivers and accuracies to take."""
    options = BenchOptions(like, "model", seed, settings or {}, defects)
    with tempfile.TemporaryDirectory() as folder:
        chosen = RunOptions(options, out=out or Path(folder), groups=tuple(only), report=bool(out))
        run = Run(load(str(chip)), chosen)
        if calibrated:
            calibrate_fixture(run.rig.bench)
        record = characterize(run)
    assert not run.rig.virtual.fixture.overstress
    assert not run.rig.virtual.server.failures
    return record


def readings(record):
    """Name to value."""
    return {m.name: m.value for m in record.measurements}
