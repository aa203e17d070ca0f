"""`hil grr`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from hil.cli import options as o
from hil.errors import InputError


def command(
    chip: o.ChipArgument = o.DEFAULT_CHIP,
    serials: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The dies' serial numbers.")
    ] = None,
    count: Annotated[int, typer.Option(metavar="N", min=2, help="Else this many dies.")] = 5,
    sockets: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Else up to three.")
    ] = None,
    repeats: Annotated[int, typer.Option(metavar="N", min=2, help="In each socket.")] = 2,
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
    from hil.cli.output import print_rows
    from hil.cli.progress import Bar, warn
    from hil.files.serial_list import parse_serials
    from hil.files.text import read_text
    from hil.results.units import rounded
    from hil.rig import open_rig
    from hil.run import folder
    from hil.selfcheck import repeatability

    chip_file, bar, records = load(chip), Bar(), []
    groups = tuple(chosen_groups(chip_file, only)) if only else ()
    names = [f"die-{n + 1}" for n in range(count)]
    if serials:
        listed = parse_serials(read_text(serials), str(serials))
        names = list(listed.serials)
        for notice in listed.notices:
            warn(notice)
    if len(names) < 2:
        raise InputError(f"{serials}: a gauge study takes two dies or more; add some")
    options = o.bench_options(bench, mode, seed, settings, None)
    with open_rig(chip_file, options, operator=operator) as rig:
        used = sockets or min(3, rig.bench.fixture.sockets, len(names))
        plan = repeatability.Plan(names, used, repeats, groups)
        out = folder.prepare(out, chip_file.chip, "grr")
        bar.begin(rig)
        try:
            for record in repeatability.runs(rig, plan, out):
                records.append(record)
                bar.show(f"{record.serial} in socket {record.socket}", total=plan.runs, advance=1)
        finally:
            bar.end()

    results, lacking = repeatability.results(records)
    rows = [
        {
            "name": result.measurement.name,
            "unit": result.measurement.unit,
            **asdict(result.gauge),
            "grr": result.gauge.grr,
            "of_total": result.gauge.of_total,
            "of_tolerance": result.of_tolerance,
        }
        for result in results
    ]
    study = {"chip": chip_file.chip, "simulated": rig.simulated, **asdict(plan)}
    folder.write_json(out / "grr.json", {"format": 1, **study, "measurements": rows})
    print_rows(
        ["Measurement", "Repeatability", "Sockets", "Dies", "R&R of total", "R&R of tolerance"],
        (
            [
                row["name"],
                *(
                    rounded(row[k], row["unit"])
                    for k in ("repeatability", "reproducibility", "part")
                ),
                *("" if row[k] is None else f"{row[k]:.1%}" for k in ("of_total", "of_tolerance")),
            ]
            for row in rows
        ),
    )
    for warning in [*rig.warnings, *(f"{name} is left out: some runs lack it" for name in lacking)]:
        warn(warning)
    runs = f"{plan.runs}{' simulated' * rig.simulated} runs"
    bar.console.print(f"Standard deviations, from {runs}. Results are in {out}")
