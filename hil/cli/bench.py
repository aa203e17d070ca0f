"""`hil bench`."""

import itertools
import time
from pathlib import Path
from typing import Annotated

import typer

from hil.cli import options as o
from hil.cli.numbers import whole
from hil.errors import BenchError, InputError

app = typer.Typer(help="Set up, check, calibrate or serve a bench.", no_args_is_help=True)


@app.command()
def init(
    addresses: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ADDRESS]...", help="VISA addresses or serial ports to identify."),
    ] = None,
    search: Annotated[
        bool, typer.Option("--search", help="Also look for instruments; this broadcasts.")
    ] = False,
    reader: Annotated[str, typer.Option(metavar="PORT", help="The reader's serial port.")] = "auto",
    visa_library: Annotated[str, typer.Option(help="@py, @ivi or a library's path.")] = "@py",
    out: Annotated[Path, typer.Option(metavar="FILE")] = Path("bench.yaml"),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented bench file."""
    from hil.bench import starter
    from hil.files.writing import write_text
    from hil.rig.claim import claimed_addresses

    if out.exists() and not force:
        raise InputError(f"{out} exists already; name another with --out, or add --force")
    named = [*(addresses or ()), *(starter.search(visa_library) if search else ())]
    with claimed_addresses(named):
        surveyed = starter.survey(named, visa_library)
    write_text(out, starter.bench_text(surveyed, reader, visa_library))
    for role, found in surveyed.found.items():
        options = "".join(f", {key} {value}" for key, value in found.options.items())
        print(f"{role}: {found.who}, at {found.address}{options}")
    print(f"Wrote {out}. Complete it, then run `hil bench check`.")
    if surveyed.failures:
        raise BenchError("\n".join(["left out of the file:", *surveyed.failures]))


@app.command()
def check(
    chip: o.ChipArgument = o.DEFAULT_CHIP,
    bench: o.BenchFile = None,
    mode: Annotated[
        o.Modes, typer.Option(help="model and rehearse check a virtual bench.")
    ] = o.Modes.HARDWARE,
    seed: o.Seed = None,
    settings: o.Settings = None,
) -> None:
    """Prove the chip file, the instruments and the wiring. No die is connected."""
    from hil.bench.check import Finding, findings
    from hil.bench.needs import reach
    from hil.chips import load
    from hil.chips.spelling import misspellings
    from hil.cli.bench_output import print_findings, print_reach
    from hil.cli.output import console
    from hil.rig import open_rig

    terminal, chip_file = console(), load(chip)
    misspelt = print_findings(misspellings(chip_file))  # even if the bench does not answer
    with open_rig(chip_file, o.bench_options(bench, mode, seed, settings, None)) as rig:
        terminal.print(rig.notice, style="bold yellow" if rig.simulated else "bold")
        overdue = [Finding("calibration", "warning", text) for text in rig.warnings]
        faults = print_findings(itertools.chain(overdue, findings(rig.bench)))
    if not (faults or misspelt):
        terminal.print("No fault found.")
    print_reach(chip_file, reach(chip_file, rig.bench.offered))
    if faults:
        raise BenchError(f"{faults} of the checks found a fault; repair the bench and check again")
    if misspelt:
        raise InputError(f"{chip_file.origin.path} has misspelt names, listed above; correct them")


@app.command()
def calibrate(
    chip: o.ChipArgument = o.DEFAULT_CHIP,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STEP", help="hum, leakage, attenuators, filters, matching or sockets."
        ),
    ] = None,
    operator: o.Operator = None,
    bench: o.BenchFile = None,
    mode: o.Mode = o.Modes.AUTO,
    seed: o.Seed = None,
    settings: o.Settings = None,
    defects: o.Defects = None,
) -> None:
    """Measure what the fixture adds. Later runs on this bench file use the result."""
    from hil.chips import load
    from hil.cli.output import console, print_table
    from hil.results.measurement import Measurement
    from hil.rig import Rig
    from hil.rig.calibration import calibrate_bench

    terminal, notices = console(), set()

    def starting(rig: Rig, step: str) -> None:
        if rig.notice not in notices:
            notices.add(rig.notice)
            terminal.print(rig.notice, style="bold yellow" if rig.simulated else "bold")
        terminal.print(f"  {step}")

    chosen = o.bench_options(bench, mode, seed, settings, defects)
    done = calibrate_bench(
        load(chip), chosen, only=only or (), operator=operator, starting=starting
    )
    print_table([Measurement(n, f.value, f.unit, f.uncertainty) for n, f in done.figures.items()])
    terminal.print(f"Wrote {done.path}. Later runs on this bench use it.")


@app.command()
def serve(
    write_bench: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to write its bench file, once it is ready.")
    ],
    chip: o.ChipArgument = o.DEFAULT_CHIP,
    like: Annotated[
        Path | None,
        typer.Option("--bench", metavar="FILE", help="Take this bench's drivers and accuracies."),
    ] = None,
    seed: o.Seed = None,
    settings: o.Settings = None,
    defects: o.Defects = None,
    fault: Annotated[
        str | None, typer.Option(metavar="NAME", help="Have this go wrong, once.")
    ] = None,
    fault_at: Annotated[
        int, typer.Option(metavar="N", parser=whole(1), help="At the N-th reply.")
    ] = 100,
) -> None:
    """Keep a virtual bench up on 127.0.0.1 until stopped. Any VISA client can use it."""
    from hil.bench.bench_file import BenchFile
    from hil.chips import load
    from hil.virtual.bench import VirtualBench, refuse_real_bench_file
    from hil.virtual.faults import FaultInjector

    refuse_real_bench_file(write_bench)
    chosen = o.bench_options(like, o.Modes.MODEL, seed, settings, defects)
    virtual = VirtualBench(
        load(chip),
        seed=chosen.seed,
        settings=chosen.settings,
        defects=chosen.defects,
        like=BenchFile.read(like) if like else None,
    )
    virtual.forgive_haste()
    with virtual:
        if fault:
            virtual.server.tamper = FaultInjector(virtual, fault, fault_at)
        virtual.write_bench_file(write_bench)
        print(f"SIMULATED: serving a virtual bench as {write_bench}; Ctrl-C stops it.", flush=True)
        reported = 0
        while True:
            time.sleep(0.2)  # an endless wait would not see Ctrl-C on Windows
            for overstress in virtual.fixture.overstress[reported:]:
                print(f"The virtual chip was overstressed: {overstress}", flush=True)
                reported += 1
