"""Times `hil lots`, `hil die` and `hil trend` on a store of 100,000 trimmed dies.

One simulated load is copied, with new names and scatter, into 200 lots on three stations.
"""

import random
import subprocess
import sys
import tempfile
import time
from datetime import timedelta
from pathlib import Path

from sqlalchemy import insert, select, text

sys.path.insert(0, str(Path(__file__).parents[1]))

from hil.store import schema
from hil.store.address import Address
from hil.store.database import Database
from tests.store import postgres

LOTS, DIES, SOCKETS, STATIONS = 200, 500, 20, 3
QUESTIONS = ["lots"], ["die", "W100-250"], ["trend", "temp.offset"]


def timed(*arguments: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "hil", *arguments], check=True, capture_output=True)
    return time.perf_counter() - started


def fill(where: str) -> None:
    timed("trim", "--lot=W", f"--count={SOCKETS}", "--mode=model", "--seed=1", f"--db={where}")
    rng, database = random.Random(1), Database(Address.parse(where))
    tables = schema.plans, schema.runs, schema.measurements, schema.calibrations
    with database.transaction(write=True) as connection:
        (plan,), runs, figures, calibrations = (
            [row._asdict() for row in connection.execute(select(table))] for table in tables
        )
        for number in range(1, LOTS + 1):
            lot, started = f"W{number}", plan["started"] + timedelta(hours=number)
            rows: dict[str, list[dict[str, object]]] = {
                "lots": [{"name": lot, "chip": "injectable", "simulated": True}],
                "plans": [plan | {"id": number + 1, "key": lot, "lot": lot, "started": started}],
                **{name: [] for name in ("dies", "runs", "measurements", "calibrations")},
            }
            for position in range(DIES):
                like, serial = rng.choice(runs), f"{lot}-{position}"
                made = {"station": f"bench-{number % STATIONS + 1}"}
                own = {"id": (run := number * DIES + position), "key": serial, "serial": serial}
                place = {"lot": lot, "plan": lot, "socket": position % SOCKETS + 1}
                rows["dies"].append({"plan": lot, "serial": serial, "position": position})
                rows["runs"].append(like | own | place | made | {"started": started})
                rows["measurements"] += [
                    m | {"run": run, "value": rng.gauss(m["value"], m["uncertainty"] or 0)}
                    for m in figures
                    if m["run"] == like["id"]
                ]
                rows["calibrations"] += [
                    it | {"run": run} for it in calibrations if it["run"] == like["id"]
                ]
            for name, added in rows.items():
                connection.execute(insert(schema.metadata.tables[name]), added)
        if "://" in where:  # as the server soon does by itself
            connection.execute(text("ANALYZE"))
    database.close()


def ask(kind: str, where: str) -> None:
    for question in QUESTIONS:
        seconds = sorted(timed(*question, f"--db={where}") for _ in range(3))[1]
        print(f"{kind:<10} hil {question[0]:<5} {seconds:.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        fill(where := str(Path(folder, "hil.db")))
        ask("SQLite", where)
    if reason := postgres.missing():
        sys.exit(reason)
    with postgres.running() as server:
        fill(where := server.new_database())
        ask("PostgreSQL", where)
