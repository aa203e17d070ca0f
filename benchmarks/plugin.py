"""What the plugin costs, beside bare pytest and OpenHTF. The least CPU time of several turns.

The peer is optional: pip install openhtf, or name a Python that has it in OPENHTF_PYTHON.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TESTS, POINTS, ROUNDS = 1000, 100_000, 7
MOST_OVERHEAD, LEAST_SPEED_UP, MOST_IDLE_S, MOST_HELP_S = 1.5, 20, 0.05, 0.4
PEER = os.environ.get("OPENHTF_PYTHON", sys.executable)
PYTEST = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
BARE = [*PYTEST, "-p", "empty"]  # any -p makes pytest list all packages, as a normal run does
OURS = [*PYTEST, "-p", "hil.plugin", "--hil-out=out"]

ASSERTS = "def test_{n}():\n    assert 0 <= {n} * 1e-3 <= 2\n"
MEASURES = "def test_{n}(measure):\n    measure('v{n}', {n} * 1e-3, unit='V', low=0, high=2)\n"
OPENHTF = """
import time
import openhtf as htf
from openhtf.output.callbacks.json_factory import OutputToJSON

def run(*phases):
    test = htf.Test(*phases)
    test.add_output_callbacks(OutputToJSON("openhtf.json"))
    assert test.execute(test_start=lambda: "die")
"""
PHASES = f"""{OPENHTF}
def phase(n):
    @htf.PhaseOptions(name=f"test_{{n}}")
    @htf.measures(htf.Measurement(f"v{{n}}").in_range(0, 2).with_units("V"))
    def record(test):
        test.measurements[f"v{{n}}"] = n * 1e-3
    return record

run(*map(phase, range({TESTS})))
"""
# Each sweep starts as two lists, and prints the time from then until its data is on disk.
SWEEP = f"hz = [float(n) for n in range({POINTS})]\nvolts = [1 / (1 + f) for f in hz]\n"
PEER_SWEEP = f"""{OPENHTF}{SWEEP}
@htf.measures(htf.Measurement("sweep").with_dimensions("Hz"))
def sweep(test):
    global start
    start = time.process_time()
    for f, v in zip(hz, volts):
        test.measurements.sweep[f] = v

run(sweep)
print(time.process_time() - start)
"""
OUR_SWEEP = f"""
import atexit, time
from hil.run import folder
from hil.results.plot import Axis, Plot, Series
{SWEEP}
def test_sweep(measure):
    start = time.process_time()
    measure.plot(Plot("sweep", "", Axis("f"), Axis("v"), (Series("v", hz, volts),)))
"""
STORED = """
    def write_run(*arguments, write=folder.write_run):
        write(*arguments)
        atexit.register(print, time.process_time() - start)
    folder.write_run = write_run
"""
DRAWN = "    atexit.register(lambda: print(time.process_time() - start))\n"


def run(command):
    """CPU time of the whole process, and what it printed. Windows gives only wall time."""
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "OMP_NUM_THREADS": "1"}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    start = cpu_of_children()
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return cpu_of_children() - start, done.stdout


def cpu_of_children():
    if sys.platform == "win32":
        return time.perf_counter()
    import resource

    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def least(commands, *, printed=False):
    times = {name: [] for name in commands}
    for _ in range(ROUNDS):
        for name, command in commands.items():
            seconds, output = run(command)
            times[name].append(float(output.split()[-1]) if printed else seconds)
    return {name: min(taken) for name, taken in times.items()}


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def verdict(met):
    return "met" if met else "MISSED"


def many_tests(peer):
    def tests(template, count=TESTS):
        return "\n".join(template.format(n=n) for n in range(count))

    commands = {
        "bare": [*BARE, written("test_bare.py", tests(ASSERTS))],
        "ours": [*OURS, written("test_ours.py", tests(MEASURES))],
        "bare one": [*BARE, written("test_bare_one.py", tests(ASSERTS, 1))],
        "ours one": [*OURS, written("test_ours_one.py", tests(MEASURES, 1))],
    }
    took = least(commands | ({"peer": [PEER, written("phases.py", PHASES)]} if peer else {}))
    ratio, fixed_s = took["ours"] / took["bare"], took["ours one"] - took["bare one"]
    each_ms = (took["ours"] - took["bare"] - fixed_s) / TESTS * 1e3
    print(
        f"{TESTS} tests: {took['ours']:.2f} s, {ratio:.2f} times bare pytest's "
        f"{took['bare']:.2f} s (at most {MOST_OVERHEAD}: {verdict(ratio <= MOST_OVERHEAD)})\n"
        f"  The plugin's share: {fixed_s:.2f} s to start, and {each_ms:.2f} ms for each test"
    )
    if peer:
        print(f"  OpenHTF: {took['peer']:.2f} s (less: {verdict(took['ours'] < took['peer'])})")


def sweep(peer):
    commands = {
        "stored": [*OURS, written("test_stored.py", OUR_SWEEP + STORED)],
        "drawn": [*OURS, written("test_drawn.py", OUR_SWEEP + DRAWN)],
    }
    commands |= {"peer": [PEER, written("sweep.py", PEER_SWEEP)]} if peer else {}
    took = least(commands, printed=True)
    print(
        f"{POINTS} points: stored in {took['stored']:.3f} s, in the report by {took['drawn']:.2f} s"
    )
    if peer:
        ratio = took["peer"] / took["stored"]
        print(
            f"  OpenHTF stores them in {took['peer']:.2f} s, {ratio:.0f} times as long "
            f"(at least {LEAST_SPEED_UP}: {verdict(ratio >= LEAST_SPEED_UP)})"
        )


def idle():
    name = written("test_unrelated.py", ASSERTS.format(n=0))
    took = least(
        {
            "without": [*BARE, name],
            "with": [*PYTEST, "-p", "hil.plugin", name],
            "help": [sys.executable, "-m", "hil", "--help"],
        }
    )
    added_s = took["with"] - took["without"]
    print(
        f"An unrelated run of {took['without']:.2f} s: the plugin adds {added_s * 1e3:.0f} ms "
        f"(under {MOST_IDLE_S * 1e3:.0f}: {verdict(added_s < MOST_IDLE_S)})"
    )
    help_s = took["help"]
    print(f"hil --help: {help_s:.2f} s (under {MOST_HELP_S}: {verdict(help_s < MOST_HELP_S)})")


def main():
    peer = not subprocess.run([PEER, "-c", "import openhtf"], capture_output=True).returncode
    if not peer:
        print("OpenHTF is not installed, so the comparisons with it are skipped.")
    written("empty.py", "")
    many_tests(peer)
    sweep(peer)
    idle()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        main()
