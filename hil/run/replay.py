"""A run whose bench is a transcript."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from hil.bench.transcript import NAME, Player, Tap
from hil.chips import load
from hil.errors import InputError
from hil.rig.opening import Rig, replay_rig
from hil.run.run import Run, RunOptions

REMEDIES = {
    "characterize": "it is of a characterisation; use `hil replay`",
    "pytest": "it is of a pytest run; run the same tests with --hil-replay",
    "monitor": "a monitor is not replayed; its samples are in samples.csv",
    "resumed": "it holds only the tests since the run was resumed, and cannot be replayed",
    "shell": "it is of a script or shell; read it with zcat",
}


class Replay(Run):
    """A run from a transcript. It goes into no store, since it measures no die."""

    def __init__(
        self, path: Path, out: Path | None, chip: str | None = None, kind: str = "characterize"
    ) -> None:
        self.path = path / NAME if path.is_dir() else path
        if out and out.resolve() == self.path.parent.resolve():
            raise InputError(f"{out} holds the original run; name another folder with --out")
        self.player = Player(self.path)
        header = self.player.header
        if header["kind"] != kind:
            raise InputError(
                f"{self.path}: {REMEDIES.get(header['kind'], 'it cannot be replayed')}"
            )
        with tempfile.TemporaryDirectory(prefix="hil-") as folder:
            recorded = Path(folder) / "recorded-chip-file.yaml"
            recorded.write_text(header["chip_file"], encoding="utf-8")
            try:
                chip_file = load(chip or str(recorded))
            except InputError as error:
                advice = "\nFor a chip of your own, name its folder with --chip." * (not chip)
                raise InputError(f"{error}{advice}") from None
        if not chip:  # a record that the chip file names is found from where that file lay
            chip_file.found_at(replace(chip_file.origin, path=Path(header["chip_path"])))
        options = RunOptions(
            serial=header["serial"],
            out=out,
            groups=tuple(header["groups"]),
            conditions=header.get("conditions", {}),
            socket=header.get("socket"),
        )
        super().__init__(chip_file, options)

    def _new_tap(self, into: Path) -> Tap:
        return self.player

    @contextmanager
    def _opening(self, tap: Tap) -> Iterator[Rig]:
        with replay_rig(self._applied, self.player) as rig:
            rig.provenance = replace(rig.provenance, replay_of=str(self.path))
            yield rig
