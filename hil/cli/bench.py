"""`hil bench`."""

import time
from pathlib import Path
from typing import Annotated

import typer

from hil.cli import options as o

app = typer.Typer(help="Set up a bench, check it, or serve a virtual one.", no_args_is_help=True)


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
) -> None:
    """Keep a virtual bench up on 127.0.0.1 until stopped. Any VISA client can use it."""
    from hil.bench.bench_file import BenchFile
    from hil.chips import load
    from hil.virtual.bench import VirtualBench

    chosen = o.bench_options(like, o.Modes.MODEL, seed, settings, defects)
    virtual = VirtualBench(
        load(chip),
        seed=chosen.seed,
        settings=chosen.settings,
        defects=chosen.defects,
        like=BenchFile.read(like) if like else None,
    )
    with virtual:
        virtual.write_bench_file(write_bench)
        print(f"SIMULATED: serving a virtual bench as {write_bench}; Ctrl-C stops it.", flush=True)
        reported = 0
        while True:
            time.sleep(0.2)  # an endless wait would not see Ctrl-C on Windows
            for overstress in virtual.fixture.overstress[reported:]:
                print(f"The virtual chip was overstressed: {overstress}", flush=True)
                reported += 1
