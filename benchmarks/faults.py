"""Runs with a random fault at a random moment: python benchmarks/faults.py [COUNT [FIRST]]"""

import sys
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.campaign import trial


def main(count: int = 200, first: int = 0) -> int:
    outcomes: Counter[tuple[str, str]] = Counter()
    longest_s = 0.0
    for seed in range(first, first + count):
        start_s = time.monotonic()
        what, outcome = trial(seed)
        if outcome.startswith("wrong"):
            print(f"seed {seed}: {what}: {outcome}", flush=True)
        outcomes[what.split()[0], outcome.partition(":")[0]] += 1
        longest_s = max(longest_s, time.monotonic() - start_s)
    print(f"{'Fault':<14}right  error  wrong")
    for fault in dict.fromkeys(fault for fault, _ in outcomes):
        print(f"{fault:<12}", *(f"{outcomes[fault, o]:6}" for o in ("right", "error", "wrong")))
    print(f"The longest run took {longest_s:.0f} s.")
    return any(outcome == "wrong" for _, outcome in outcomes)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
