"""A finished report, and the files that it is written to."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hil.errors import InputError
from hil.files.writing import file_name, write_text
from hil.results.measurement import Measurement
from hil.results.plot import Plot


@dataclass(frozen=True)
class Report:
    page: str
    usual_path: Path
    plots: Sequence[Plot]
    limits: Sequence[Measurement]  # those that the plots may draw
    simulated: bool
    lack: str | None = None  # what a report that is already at the usual path may still have

    def write(self, out: Path | None = None) -> Path:
        if out and out.suffix.lower() not in (".html", ".htm"):  # so it never replaces a result
            raise InputError(f"{out}: a report's name must end in .html; for a PDF, print the page")
        if self.lack and not out and self.usual_path.exists():
            raise InputError(
                f"{self.lack}. To keep {self.usual_path.name}, name another with --out"
            )
        write_text(out or self.usual_path, self.page)
        return out or self.usual_path

    def save_figures(self, into: Path, kind: str) -> None:
        """A file for each plot, numbered as in the page, which keeps plots of one name apart."""
        from hil.report.figure import save

        faults = []
        for number, plot in enumerate(self.plots, 1):
            path = into / f"{number:02}-{file_name(str(plot.name))}.{kind}"
            try:
                save([plot], path, self.limits, simulated=self.simulated)
            except (ValueError, TypeError) as error:
                faults.append(f"{plot.name} could not be drawn: {error}")
        if faults:
            raise InputError("\n".join([*faults, f"The other figures are in {into}."]))
