"""Compares two stored runs, campaigns or lots."""

from hil.compare.comparison import Comparison, compare_results

__all__ = ["Comparison", "compare_results"]
