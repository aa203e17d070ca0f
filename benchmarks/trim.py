"""Production trim against the model's truth: codes, inaccuracy, soak time, and cost per die.

python benchmarks/trim.py [truth] [soak] [scale] [stations]
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from hil.procedures.soak import Soak
from hil.production import lot_figures, read_lot
from hil.results.units import quantity
from hil.store import Store
from tests.production import lots
from tests.store import postgres

FIXED_SOAK_S = 1800


def truth(folder, seeds=5, dies=100):
    """Each seed is another bench, with errors of its own."""
    with Store(folder / "truth.db") as store:
        losses = []
        for seed in range(1, seeds + 1):
            with lots.virtual_rig(seed) as rig:
                serials = [f"{seed}-{n}" for n in range(dies)]
                lot = lots.trim(store, rig, serials)
                losses += [lots.headroom_lost_c(rig, run) for run in lot.runs[-dies:]]
    lost_c, tie_c = np.transpose(losses)
    print(f"{len(lost_c)} dies: " + ", ".join(f"{found} {n}" for found, n in lot.bins.items()))
    print(
        f"  best code {sum(lost_c == 0)}, tied {sum((lost_c > 0) & (lost_c <= tie_c))}, "
        f"worse {sum(lost_c > tie_c)}; most headroom lost {lost_c.max():.3f} °C"
    )
    for m in lot_figures(lot):
        if m.name.startswith(("temp.inaccuracy", "temp.trim_reads.mean", "temp.error_27c")):
            print(f"  {m.name} {quantity(m.value, m.unit, m.uncertainty)}")


def soak(folder):
    """The same 20 dies each time, by fixed soaks, by stops that end once settled, and on a ramp."""

    def fixed(log, celsius, **_):
        log.bench.oven.set_point(celsius)
        log.bench.clock.sleep(FIXED_SOAK_S)
        return Soak(log.bench, 0.0)

    for oven, settings in ("usual", {}), ("slow", lots.SLOW_OVEN):
        for rule in "fixed", "stops", "ramp":
            patch = mock.patch("hil.production.load.approach", fixed) if rule == "fixed" else None
            with (
                Store(folder / f"{oven}-{rule}.db") as store,
                lots.virtual_rig(1, settings, method="ramp" if rule == "ramp" else "stops") as rig,
                patch or nullcontext(),
            ):
                lot = lots.trim(store, rig, 20)
                misses_c = lots.misses_c(rig, lot)
            print(
                f"{oven} oven, {rule}: {sum(r.bench_seconds for r in lot.runs) / 60:.1f} min; "
                f"from the truth {np.sqrt(np.mean(misses_c**2)):.4f} °C rms, "
                f"{abs(misses_c).max():.4f} °C at most"
            )


def scale(folder):
    """The whole command, start-up included. Needs a POSIX system."""
    for count in 100, 1000:
        command = f"-m hil trim --lot L --count {count} --seed 1 --mode model --db {count}.db"
        started_s = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *command.split()], cwd=folder, stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        cpu_s = usage.ru_utime + usage.ru_stime
        print(
            f"{count} dies: {time.perf_counter() - started_s:.1f} s, CPU {cpu_s:.1f} s "
            f"({1000 * cpu_s / count:.0f} ms a die), peak {usage.ru_maxrss / 1024:.0f} MiB"
        )


def stations(folder, count=4, dies=250):
    """Whole commands on one PostgreSQL server, which crashes and comes back while they work."""
    os.environ["HIL_OUTBOX"] = str(folder / "outbox")
    with postgres.running() as server:
        url = server.new_database()
        trim = [
            sys.executable,
            "-m",
            "hil",
            "trim",
            "--mode=model",
            f"--count={dies}",
            f"--db={url}",
        ]
        processes = [
            subprocess.Popen([*trim, f"--lot=S{n}", f"--seed={n}"], stdout=subprocess.DEVNULL)
            for n in range(count)
        ]
        with Store(url) as store:
            while len(store.calibrations()) < count * dies / 4:
                assert all(process.poll() is None for process in processes)
                time.sleep(1)
        with server.down():
            time.sleep(15)
        statuses = [process.wait() for process in processes]
        with Store(url) as store:
            found = [read_lot(store, f"S{n}") for n in range(count)]
    print(
        f"exit statuses {statuses}: {sum(len(lot.binned) for lot in found)} dies, "
        f"{sum(len(lot.waiting) for lot in found)} lost, "
        f"{sum(len(lot.superseded) for lot in found)} doubled"
    )


if __name__ == "__main__":
    studies = {study.__name__: study for study in (truth, soak, scale, stations)}
    with tempfile.TemporaryDirectory() as name:
        for chosen in sys.argv[1:] or studies:
            studies[chosen](Path(name))
