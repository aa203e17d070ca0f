"""`hil trim` and `hil screen`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from hil.cli import options as o
from hil.cli.numbers import whole

if TYPE_CHECKING:
    from hil.production.order import Order
    from hil.production.runner import LotRunner
    from hil.rig import BenchOptions

MOST_DIES = 100_000

Lot = Annotated[str, typer.Option("--lot", metavar="LOT", help="Name of the lot.")]
Count = Annotated[
    int | None,
    typer.Option(metavar="N", parser=whole(1, MOST_DIES), help="Number the dies from LOT-0001."),
]
Resume = Annotated[bool, typer.Option("--resume", help="Continue an unfinished lot.")]


def trim(
    lot: Lot,
    serials: o.Serials = None,
    count: Count = None,
    resume: Resume = False,
    full: o.Full = False,
    mended: o.Mended = None,
    chip: o.ChipOption = o.DEFAULT_CHIP,
    db: o.Db = o.DEFAULT_DB,
    operator: o.Operator = None,
    bench: o.BenchFile = None,
    mode: o.Mode = o.Modes.AUTO,
    seed: o.Seed = None,
    settings: o.Settings = None,
    defects: o.Defects = None,
) -> None:
    """Trim the dies of a lot, and bin them."""
    from hil.production.order import Order
    from hil.production.trim import trimmer

    chosen = o.bench_options(bench, mode, seed, settings, defects)
    order = Order(*_named(lot, serials, count, resume), resume, full, mended=mended or ())
    _run(trimmer, chip, order, chosen, db, operator)


def screen(
    lot: Lot,
    chip: o.ChipArgument = o.DEFAULT_CHIP,
    serials: o.Serials = None,
    count: Count = None,
    only: o.Only = None,
    stop_on_fail: o.StopOnFail = False,
    resume: Resume = False,
    mended: o.Mended = None,
    db: o.Db = o.DEFAULT_DB,
    operator: o.Operator = None,
    bench: o.BenchFile = None,
    mode: o.Mode = o.Modes.AUTO,
    seed: o.Seed = None,
    settings: o.Settings = None,
    defects: o.Defects = None,
) -> None:
    """Test the dies of a lot with the chip's suite, and bin them."""
    from hil.production.order import Order
    from hil.production.screen import Screener

    chosen = o.bench_options(bench, mode, seed, settings, defects)
    named = _named(lot, serials, count, resume)
    order = Order(*named, resume, groups=only or (), stop_on_fail=stop_on_fail, mended=mended or ())
    _run(Screener, chip, order, chosen, db, operator)


def _named(lot: str, serials: str | None, count: int | None, resume: bool) -> tuple[str, list[str]]:
    from hil.cli.serials import read_serials
    from hil.errors import InputError
    from hil.results.serials import checked_serial

    if (serials is not None and count) or not (serials or count or resume):
        raise InputError("name the dies with either --serials FILE or --count N")
    lot = checked_serial(lot, "lot name")
    dies = read_serials(serials) if serials else [f"{lot}-{n + 1:04}" for n in range(count or 0)]
    return lot, [checked_serial(serial) for serial in dies]


def _run(
    kind: Callable[..., "LotRunner"],
    chip: str,
    order: "Order",
    chosen: "BenchOptions",
    db: str,
    operator: str | None,
) -> None:
    from hil.chips import load
    from hil.cli.lot_output import LotWatcher, show_lot
    from hil.cli.output import warn
    from hil.errors import BenchError
    from hil.results.serials import first_few
    from hil.rig import open_rig
    from hil.signals import Stopped
    from hil.store import Store
    from hil_instruments.errors import InstrumentError

    chip_file, watcher = load(chip), LotWatcher()
    advice = f"Finished steps are kept; continue lot {order.lot} with --resume."
    with Store(db, notify=watcher.warn) as store:
        runner = kind(chip_file, store, order, watcher)
        if runner.nothing_to_do:
            watcher.say(f"Lot {order.lot} is complete, so there is nothing to resume.")
            return
        rig = None
        try:
            with (
                open_rig(chip_file, chosen, production=True, operator=operator) as rig,
                watcher.watching(rig, runner.register),
            ):
                runner.run(rig)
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
        show_lot(store, order.lot)
    if runner.left_for_retest:
        raise BenchError(f"the bench could not judge {first_few(runner.left_for_retest)}. {advice}")
