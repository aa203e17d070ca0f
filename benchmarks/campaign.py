"""Times the README's campaign, and how a campaign's time and page grow with its runs."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

OVEN = "--at", "temperature=0,27,70"


def timed(*arguments: str, cwd: str) -> float:
    started = time.perf_counter()
    command = [sys.executable, "-m", "hil", *arguments]
    subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def campaign(chip: str, dies: int, *options: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        timed("new-chip", "amp", cwd=folder)
        order = chip, f"--count={dies}", "--mode=model", "--out=out", *options
        whole_s = timed("characterize", *order, cwd=folder)
        sheet_s = timed("report", "out", cwd=folder)
        runs = len(list(Path(folder, "out").rglob("result.json")))
        size_kb = Path(folder, "out", "report.html").stat().st_size / 1e3
    print(
        f"{chip:<10} {runs:>4} runs {whole_s:6.1f} s; data sheet {sheet_s:4.1f} s, {size_kb:.0f} kB"
    )


if __name__ == "__main__":
    campaign("biodigota", 10, *OVEN, "--at", "supply=0.27,0.3,0.33")
    for dies in 10, 100:
        campaign("./amp", dies, "--only=power", "--seed=1", "--plan=corners")
