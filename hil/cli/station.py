"""`hil station`."""

import importlib.util
import time
from typing import Annotated

import typer

from hil.cli import options as o
from hil.cli.numbers import real, whole
from hil.errors import InputError


def command(
    chip: o.ChipOption = o.DEFAULT_CHIP,
    screen: Annotated[
        bool, typer.Option("--screen", help="Screen, even if the chip has a trim.")
    ] = False,
    only: o.Only = None,
    stop_on_fail: o.StopOnFail = False,
    full: o.Full = False,
    mended: o.Mended = None,
    port: Annotated[
        int, typer.Option(metavar="N", parser=whole(0, 65535), help="0 picks a free one.")
    ] = 8356,
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="Serve a network from it. Anyone there can read all."),
    ] = "127.0.0.1",
    speed: Annotated[
        float,
        typer.Option(
            metavar="N", parser=real(1), help="Model: run the oven this many times faster."
        ),
    ] = 120.0,
    db: o.Db = o.DEFAULT_DB,
    operator: o.Operator = None,
    bench: o.BenchFile = None,
    mode: o.Mode = o.Modes.AUTO,
    seed: o.Seed = None,
    settings: o.Settings = None,
    defects: o.Defects = None,
) -> None:
    """Serve the operator's page, for trimming or screening lots and for browsing the store."""
    if not all(map(importlib.util.find_spec, ("starlette", "uvicorn"))):
        raise InputError(
            "hil station needs Starlette and uvicorn; pip install 'pytest-hil[station]'"
        )
    from hil.characterize import chosen_groups
    from hil.chips import catalogue, load
    from hil.cli.output import warn
    from hil.production.order import Order
    from hil.production.screen import Screener
    from hil.production.trim import trimmer
    from hil.rig.options import check_options
    from hil.station.server import served
    from hil.station.station import Setup

    file, chosen = load(chip), o.bench_options(bench, mode, seed, settings, defects)
    check_options(file, chosen)
    groups = chosen_groups(file, only) if only else ()
    screens = bool(screen or groups or stop_on_fail or not catalogue.offered(file, "trim"))
    job, runner = ("screen", Screener) if screens else ("trim", trimmer)
    order = Order("", full=full, groups=groups, stop_on_fail=stop_on_fail, mended=mended or ())
    with served(
        Setup(file, job, runner, order, chosen, db, operator, speed), host, port
    ) as address:
        if host != "127.0.0.1":
            warn("the page is served to the network unencrypted, and all there can read the store")
        print(f"To {job} {file.chip}, open {address}", flush=True)
        print("Only that address can work the bench. Ctrl-C stops the station.", flush=True)
        while True:
            time.sleep(3600)
