"""All that the tests of a run have measured, with the cases of a test kept apart."""

from dataclasses import replace

from hil.bench.chip_file import ChipFile
from hil.bench.sweep import words_of
from hil.files.writing import numbered
from hil.results.conditions import Conditions, spelt
from hil.results.measure import Measure


class Kept(Measure):
    def __init__(self, chip_file: ChipFile) -> None:
        super().__init__(chip_file.declared)
        self._chip_file = chip_file
        self._cases: dict[str, str] = {}  # by the name of a trace, the case that first had it

    def take(self, measure: Measure, parameters: Conditions, test: str) -> None:
        """Traces that share a name each get their case added to it."""
        self.measurements += measure.measurements
        plots = measure.plots
        if parameters and plots:
            words = words_of(self._chip_file).point(parameters)
            plots = [replace(plot, title=f"{plot.title} ({words})") for plot in plots]
        self.plots += plots
        for name, samples in measure.traces.items():
            case = spelt(parameters) or test
            if name in self._cases:
                if name in self.traces:
                    self.traces[f"{name}[{self._cases[name]}]"] = self.traces.pop(name)
                name = next(it for it in numbered(f"{name}[{case}]") if it not in self.traces)
            self._cases[name], self.traces[name] = case, samples
