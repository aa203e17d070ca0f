"""`hil grr`."""

from pathlib import Path
from typing import Annotated

import typer

from hil.cli import options as o
from hil.cli.numbers import whole

HEADINGS = "Measurement", "Repeatability", "Sockets", "Dies", "R&R of total", "R&R of tolerance"


def command(
    chip: o.ChipArgument = o.DEFAULT_CHIP,
    serials: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The dies' serial numbers.")
    ] = None,
    count: Annotated[
        int, typer.Option(metavar="N", parser=whole(2), help="Else this many dies.")
    ] = 5,
    sockets: Annotated[
        int | None, typer.Option(metavar="N", parser=whole(1), help="Else up to three.")
    ] = None,
    repeats: Annotated[int, typer.Option(metavar="N", parser=whole(2), help="In each socket.")] = 2,
    only: o.Only = None,
    out: o.Out = None,
    operator: o.Operator = None,
    bench: o.BenchFile = None,
    mode: o.Mode = o.Modes.AUTO,
    seed: o.Seed = None,
    settings: o.Settings = None,
) -> None:
    """Gauge R&R: measure every die in every socket, repeatedly, and split the variance."""
    from hil.characterize import chosen_groups
    from hil.chips import load
    from hil.cli.output import print_rows, warn
    from hil.cli.progress import Bar
    from hil.cli.serials import read_serials
    from hil.results.record import RunRecord
    from hil.results.units import rounded
    from hil.rig import open_rig
    from hil.selfcheck.grr import Plan, Result, gauge_rr

    chip_file, bar = load(chip), Bar()
    groups = chosen_groups(chip_file, only) if only else ()
    names = read_serials(str(serials)) if serials else [f"die-{n + 1}" for n in range(count)]

    def measured(record: RunRecord, plan: Plan) -> None:
        bar.show(f"{record.serial} in socket {record.socket}", total=plan.runs, advance=1)

    def row(result: Result) -> list[str]:
        m, gauge = result.measurement, result.gauge
        deviations = gauge.repeatability, gauge.reproducibility, gauge.part
        shares = ("" if s is None else f"{s:.1%}" for s in (gauge.of_total, result.of_tolerance))
        return [m.name, *(rounded(deviation, m.unit) for deviation in deviations), *shares]

    options = o.bench_options(bench, mode, seed, settings, None)
    with open_rig(chip_file, options, operator=operator) as rig:
        bar.begin(rig)
        try:
            study = gauge_rr(
                rig,
                names,
                sockets=sockets,
                repeats=repeats,
                groups=groups,
                out=out,
                measured=measured,
            )
        finally:
            bar.end()
    print_rows(HEADINGS, map(row, study.results))
    for warning in *rig.warnings, *(f"{n} is left out: some runs lack it" for n in study.lacking):
        warn(warning)
    runs = f"{study.plan.runs}{' simulated' * study.simulated} runs"
    bar.console.print(f"Standard deviations, from {runs}. Results are in {study.folder}")
