"""A lot in the terminal: each load as it comes out, then the statistics."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext

from rich.text import Text

from hil.analysis.estimate import Estimate
from hil.cli.output import COLOURS, console, print_rows, warn
from hil.cli.progress import Bar
from hil.production import Bin, lot_figures, lot_spreads, read_lot
from hil.production.order import Watcher, first_reason
from hil.production.statistics import lot_outliers
from hil.results.bins import has_failed
from hil.results.measurement import Verdict
from hil.results.record import RunRecord
from hil.results.serials import first_few
from hil.results.trim_names import CODE, ERROR_MAX, OFFSET, OWN_CODE, UNTRIMMED
from hil.results.units import duration, limits, quantity
from hil.rig import Rig
from hil.store import ServerDown, Store


class LotWatcher(Watcher):
    def __init__(self) -> None:
        self.bar = Bar()
        self.begun = False
        self._register = ""
        self._terminal: Callable[[], AbstractContextManager[object]] = nullcontext

    @contextmanager
    def watching(self, rig: Rig, register: str) -> Iterator[None]:
        self._register = register
        self.bar.begin(rig)
        self._terminal = rig.bench.operator.terminal  # takes the bar down for a moment
        try:
            yield
        finally:
            self._terminal = nullcontext
            self.bar.end()

    def say(self, text: str) -> None:
        self.bar.console.print(text)

    def warn(self, text: str) -> None:
        with self._terminal():
            warn(text)

    def begin(self, count: int) -> None:
        self.begun = True
        self.bar.show(total=count)

    def expect(self, seconds: float | None) -> None:
        self.bar.expect(seconds)

    def show(self, activity: str) -> None:
        self.bar.show(activity)

    def binned(self, record: RunRecord) -> None:
        self.bar.show(advance=1)

    def unloaded(self, records: Sequence[RunRecord]) -> None:
        """What the operator needs to sort the dies into trays."""

        def row(record: RunRecord) -> list[str | Text]:
            values = {m.name: m.value for m in record.measurements}
            numbers = (
                "–" if values.get(name) is None else f"{values[name]:{form}}"
                for name, (_, form) in columns.items()
            )
            found = Text(
                str(record.bin), COLOURS[Verdict.FAIL if has_failed(record.bin) else record.verdict]
            )
            reason = [first_reason(record)] * (CODE not in columns)
            return [str(record.socket), str(record.serial), *numbers, found, *reason]

        columns = {}
        if self._register:
            known = {CODE: (self._register, ".0f"), OWN_CODE: (self._register, ".0f")}
            known |= {OFFSET: ("Offset/°C", "+.3f"), ERROR_MAX: ("Error/°C", ".3f")}
            names = {m.name for record in records for m in record.measurements}
            columns = {name: column for name, column in known.items() if name in names}
        headings = ["Socket", "Serial", *(heading for heading, _ in columns.values()), "Bin"]
        headings += ["Reason"] * (CODE not in columns)
        with self._terminal():
            print_rows(headings, map(row, records))
        waiting = (test for r in records if r.bin == Bin.RETEST for test in r.tests)
        for message in dict.fromkeys(test.message for test in waiting if test.message):
            self.warn(message)


def show_lot(store: Store, name: str) -> None:
    try:
        lot = read_lot(store, name)
    except ServerDown as error:
        warn(f"{error}, so the lot's statistics must wait; `hil export` will give them")
        return
    rows = [
        (
            name,
            _estimate(each.spread.mean, each.declared.unit),
            _estimate(each.spread.sigma, each.declared.unit),
            limits(each.declared.low, each.declared.high, each.declared.unit),
            _estimate(each.cpk, "1") if each.cpk else "",
        )
        for name, each in lot_spreads(lot).items()
        if not name.startswith(UNTRIMMED)
    ]
    terminal = console()
    if rows:
        print_rows(("Measurement", "Mean", "σ", "Limits", "Cpk"), rows)
    figures = {m.name: m for m in lot_figures(lot, spreads=False)}
    lines = {
        "Bins": ", ".join(f"{found} {count}" for found, count in lot.bins.items()),
        "Trim codes": ", ".join(f"{code}: {count}" for code, count in lot.trim_codes.items()),
    }
    for label, suffix in ("3σ before trim", "_untrimmed"), ("3σ after trim", ""):
        if m := figures.get(f"temp.inaccuracy_3sigma{suffix}"):
            lines[label] = quantity(m.value, m.unit, m.uncertainty)
    if lot.binned:
        rate, low, high = (figures[f"lot.yield{end}"].value for end in ("", "_low", "_high"))
        lines["Yield"] = f"{rate:.1%} (95% interval {low:.1%} to {high:.1%})"
        first, again = figures["lot.first_pass_yield"].value, len(lot.retests)
        lines["First pass"] = f"{first:.1%}, with {again or 'none'} retested"
    if far := list(dict.fromkeys(str(each.serial) for each in lot_outliers(lot))):
        lines["Far from lot"] = f"{first_few(far)}; see `hil die`"
    time = duration(figures["lot.bench_time"].value or 0)
    lines["Bench time"] = time + " (predicted)" * lot.simulated
    state = f"{len(lot.waiting)} waiting" if lot.waiting else "complete"
    title = f"Lot {lot.name}{' (simulated)' * lot.simulated}: {len(lot.binned)} binned, {state}"
    terminal.print(title, style="bold")
    for label, text in lines.items():
        if text:
            terminal.print(f"  {label:<16}{text}")


def _estimate(estimate: Estimate, unit: str) -> str:
    return quantity(estimate.value, unit, estimate.uncertainty)
