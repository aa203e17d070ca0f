"""Replays a characterisation, or gives its stored result if this release sends other commands."""

import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hil import __version__
from hil.bench.transcript import NAME as TRANSCRIPT
from hil.characterize.suite import characterize
from hil.errors import BenchError, print_notice
from hil.results.record import RunRecord
from hil.run import Run, folder
from hil.run.replay import Replay
from hil.run.stored import StoredRun, stored_run
from hil_instruments.errors import InstrumentError


class StoredResult(Run):
    """`finish` writes an earlier run's result again, with a warning that says so."""

    def __init__(self, replay: Replay, stored: StoredRun) -> None:
        super().__init__(replay.chip_file, replay.options)
        self.kept.plots, self.kept.traces = stored.plots, folder.read_traces(stored.path)
        record, release = stored.record, replay.player.header["software"]
        notice = (
            f"this is the stored result, and not a replay: pytest-hil {__version__} sends other "
            f"commands than the transcript holds. To repeat the run, use pytest-hil {release}"
        )
        self._record = replace(
            record,
            provenance=replace(record.provenance, replay_of=str(replay.path)),
            warnings=(*record.warnings, notice),
        )

    def record(self) -> RunRecord:
        return self._record


def open_replay(path: Path, out: Path | None, chip: str | None = None) -> Replay | StoredResult:
    """From a run's folder or its transcript. Give a `Replay` to `characterize`."""
    replay = Replay(path, out, chip)
    if (release := replay.player.header["software"]) == __version__:
        return replay
    beside = replay.path.name == TRANSCRIPT and replay.path.with_name(folder.RESULT).is_file()
    if beside and _diverges(path, chip):
        return StoredResult(replay, stored_run(replay.path.parent))
    print_notice(f"pytest-hil {release} recorded this transcript, and {__version__} analyses it")
    return replay


def _diverges(path: Path, chip: str | None) -> bool:
    with tempfile.TemporaryDirectory(prefix="hil-") as scratch:
        trial = Replay(path, Path(scratch), chip)
        trial.options = replace(trial.options, report=False)
        with suppress(BenchError, InstrumentError):
            characterize(trial)
    return trial.player.diverged
