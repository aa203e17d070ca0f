"""`hil trim`."""

from typing import Annotated

import typer

from hil.cli import options as o

MOST_DIES = 100_000


def command(
    lot: Annotated[str, typer.Option("--lot", metavar="LOT", help="Name of the lot.")],
    serials: Annotated[
        str | None, typer.Option(metavar="FILE", help="Serial numbers; - for a barcode scanner.")
    ] = None,
    count: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=MOST_DIES, help="Number the dies from LOT-0001."),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue an unfinished lot.")] = False,
    full: Annotated[bool, typer.Option("--full", help="Verify every 2 °C.")] = False,
    chip: o.ChipOption = o.DEFAULT_CHIP,
    db: o.Db = o.DEFAULT_DB,
    operator: o.Operator = None,
    bench: o.BenchFile = None,
    mode: o.Mode = o.Modes.AUTO,
    seed: o.Seed = None,
    settings: o.Settings = None,
    defects: o.Defects = None,
) -> None:
    """Trim the thermometers of a lot, and bin its dies."""
    from hil.chips import load
    from hil.cli.lot_output import TrimWatcher, show_lot
    from hil.cli.output import warn
    from hil.cli.serials import read_serials
    from hil.errors import BenchError, InputError
    from hil.production.trim import Order, Trimmer
    from hil.results.serials import checked_serial, first_few
    from hil.rig import open_rig
    from hil.signals import Stopped
    from hil.store import Store
    from hil_instruments.errors import InstrumentError

    if (serials is not None and count) or not (serials or count or resume):
        raise InputError("name the dies with either --serials FILE or --count N")
    lot = checked_serial(lot, "lot name")
    chip_file, chosen = load(chip), o.bench_options(bench, mode, seed, settings, defects)
    dies = read_serials(serials) if serials else [f"{lot}-{n + 1:04}" for n in range(count or 0)]
    order = Order(lot, [checked_serial(serial) for serial in dies], resume, full)
    advice = f"Finished steps are kept; continue lot {lot} with --resume."

    watcher = TrimWatcher()
    with Store(db, notify=watcher.warn) as store:
        trimmer = Trimmer(chip_file, store, order, watcher)
        if trimmer.nothing_to_do:
            watcher.say(f"Lot {lot} is complete, so there is nothing to resume.")
            return
        rig = None
        try:
            with (
                open_rig(chip_file, chosen, production=True, operator=operator) as rig,
                watcher.watching(rig, trimmer.trim.register),
            ):
                trimmer.run(rig)
        except (BenchError, InstrumentError) as error:
            if not watcher.begun:
                raise
            raise BenchError(f"{error}\nNo die is scrapped for this. {advice}") from None
        except Stopped:
            if watcher.begun:
                warn(advice)
            raise
        finally:
            for warning in rig.warnings if rig and watcher.begun else ():
                warn(warning)
        show_lot(store, lot)
    if trimmer.left_for_retest:
        raise BenchError(
            f"the bench could not judge {first_few(trimmer.left_for_retest)}. {advice}"
        )
