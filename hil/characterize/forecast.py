"""How long a run is expected to take on its bench."""

from collections import Counter

from hil.characterize.suite import chosen_groups
from hil.results.record import Outcome
from hil.run import Run


class Forecast:
    """Each group is expected to take what it last took on this bench, or else its `takes_s`."""

    def __init__(self, run: Run) -> None:
        file, earlier_s = run.chip_file, run.earlier_seconds()
        self._expected_s = {
            name: earlier_s.get(name, file.groups[name].takes_s)
            for name in chosen_groups(file, run.options.groups)
            if name not in run.left_out
        }
        self._spent_s = Counter[str]()

    @property
    def left_s(self) -> float | None:
        """None if nothing is known of a group that is still to come."""
        known = [(name, each) for name, each in self._expected_s.items() if each is not None]
        if len(known) < len(self._expected_s):
            return None
        return sum(max(each - self._spent_s[name], 0.0) for name, each in known)

    def starting(self, group: str) -> None:
        for done in self._spent_s.keys() - {group}:
            self._expected_s.pop(done, None)

    def ended(self, outcome: Outcome) -> None:
        self._spent_s[outcome.group] += round(outcome.bench_seconds)
