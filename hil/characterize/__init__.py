"""A chip's own suite as one run or as a campaign, on a bench or from a transcript."""

from hil.characterize.suite import Watcher, characterize, chosen_groups

__all__ = ["Watcher", "characterize", "chosen_groups"]
