"""One die's run: its verdicts, its record and its folder."""

from hil.run.run import Run, RunOptions

__all__ = ["Run", "RunOptions"]
