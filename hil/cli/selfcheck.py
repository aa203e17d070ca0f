"""`hil selfcheck`."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hil.cli import options as o
from hil.errors import BenchError, InputError

if TYPE_CHECKING:
    from hil.bench.chip_file import ChipFile
    from hil.rig import BenchOptions


def command(
    chip: o.ChipArgument = o.DEFAULT_CHIP,
    dies: Annotated[int, typer.Option(metavar="N", min=0, help="How many to draw.")] = 10,
    all_defects: Annotated[
        bool, typer.Option("--defects", help="Also plant every catalogued defect, one at a time.")
    ] = False,
    defects: o.Defects = None,
    only: o.Only = None,
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take its instruments and accuracies.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Of the first die.")] = 1,
    settings: o.Settings = None,
    workers: Annotated[int | None, typer.Option(metavar="N", min=1, help="Else all cores.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Measure virtual dies blind, and compare with the truth. Touches no hardware."""
    from rich.progress import track

    from hil.chips import load
    from hil.cli.output import console, print_json
    from hil.cli.selfcheck_output import print_selfcheck
    from hil.selfcheck import score
    from hil.selfcheck.trials import Job, trials, truth_module
    from hil.virtual.bench import VirtualBench, model_of

    chip_file = load(chip)
    planted = list(model_of(chip_file).DEFECTS) if all_defects else defects or []
    if not (dies or planted):
        raise InputError("there is nothing to check; give --dies above 0, or plant a defect")
    options = o.bench_options(bench, o.Modes.MODEL, None, settings, None)
    VirtualBench(chip_file, settings=options.settings, defects=planted)  # refuses unknown names
    if dies:
        truth_module(chip_file)
    groups, left_out = _groups(chip_file, options, only or [])
    jobs = [Job(chip, replace(options, seed=seed + die), groups) for die in range(dies)]
    jobs += [Job(chip, replace(options, defects=[defect]), groups) for defect in planted]

    terminal = console(stderr=True)
    running = trials(jobs, workers)
    hidden = not terminal.is_terminal
    done = list(
        track(running, "Measuring", len(jobs), console=terminal, transient=True, disable=hidden)
    )
    found, verdicts = score.accuracies(done[:dies]), score.verdicts(done[:dies])
    catches = [score.catch(trial) for trial in done[dies:]]
    document: dict[str, Any] = {
        "format": 1,
        "chip": chip_file.chip,
        "simulated": True,
        "dies": dies,
        "coverage": score.coverage(found),
        "measurements": [asdict(each) for each in found],
        "seeds": asdict(verdicts),
        "defects": [asdict(each) for each in catches],
        "left_out": left_out,
    }
    if as_json:
        print_json(document)
    else:
        print_selfcheck(dies, found, verdicts, catches, left_out)
    missed = any(each.verdict != "fail" for each in catches)
    raise typer.Exit(3 if verdicts.errors else int(missed or bool(verdicts.clear_false_fails)))


def _groups(
    chip_file: "ChipFile", options: "BenchOptions", only: list[str]
) -> tuple[tuple[str, ...], dict[str, str]]:
    """Those that the bench can measure, and why it cannot measure the rest."""
    from hil.bench.bench_file import BenchFile, find_bench_file
    from hil.characterize import chosen_groups
    from hil.rig import open_rig

    path = find_bench_file(options.bench)
    file = BenchFile.read(path) if path else None
    left_out = {}
    with open_rig(chip_file, options) as rig:
        for group in (chosen := chosen_groups(chip_file, only)):
            needs = chip_file.groups[group].needs
            # The virtual bench fills the roles that a file leaves empty; a lab's bench does not.
            absent = [n for n in needs if file and not file.has(n.removesuffix("-power"))]
            reason = f"the bench has no {', '.join(absent)}" if absent else rig.bench.lacks(needs)
            if reason:
                left_out[group] = reason
    if len(left_out) == len(chosen):
        raise BenchError("\n".join(f"cannot measure {g}: {why}" for g, why in left_out.items()))
    return tuple(group for group in chosen if group not in left_out), left_out
