import csv
import json

import numpy as np
import pytest

from tests.command import hil, values
from tests.telemetry.backscatter.modulator import transmit


def test_sigmf_to_rates_samples_and_a_plot(tmp_path):
    sent = transmit(0.05, code=np.arange(1024), dropouts=[(0.02, 0.025)])
    sent.iq.tofile(tmp_path / "a.sigmf-data")
    meta = {
        "global": {"core:datatype": "cf32_le", "core:sample_rate": 4e6},
        "captures": [{"core:sample_start": 0, "core:frequency": 13.56e6}],
    }
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(meta))
    options = "--samples", "out.csv", "--plot", "out.svg", "--json"
    run = hil("analyze", "iq", "a.sigmf-meta", *options, cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    found = values(run.stdout)
    assert found["uplink.bit_rate"] == pytest.approx(192e3 * 0.991, rel=1e-4)
    assert found["uplink.sideband_low"] == pytest.approx(13.56e6 + 3100 - 1.013e6, abs=20)
    assert found["uplink.sideband_high"] == pytest.approx(13.56e6 + 3100 + 1.013e6, abs=20)

    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    numbered = list(enumerate(rows, int(rows[0]["code"])))
    assert all(row["slot"] == str(n % 4) and row["code"] in (str(n), "") for n, row in numbered)
    assert 40 <= sum(not row["code"] for row in rows) == found["uplink.frames_lost"] <= 45
    assert len(rows) == found["uplink.frames"] + found["uplink.frames_lost"] > 390
    assert "Slot 3" in (tmp_path / "out.svg").read_text(encoding="utf-8")


def test_no_signal_says_so_and_keeps_an_earlier_output(tmp_path):
    bare = transmit(0.05, dropouts=[(0, 1)]).iq
    np.rint(bare.view(np.float32) * 2048).astype("<i2").tofile(tmp_path / "a.bin")
    (tmp_path / "out.csv").write_text("earlier")
    run = hil("analyze", "iq", "a.bin", "--rate", "4e6", "--samples", "out.csv", cwd=tmp_path)
    assert (run.returncode, run.stdout) == (2, "")
    assert "a.bin: no signal in 50 ms" in run.stderr
    assert (tmp_path / "out.csv").read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.bin", "out.csv"]


def test_the_recording_is_never_overwritten(tmp_path):
    path, iq = tmp_path / "a.cf32", transmit(0.005).iq
    iq.tofile(path)
    run = hil("analyze", "iq", path, "--rate", "4e6", "--samples", "a.cf32", cwd=tmp_path)
    assert run.returncode == 2
    assert "is the recording itself" in run.stderr
    assert path.read_bytes() == iq.tobytes()
