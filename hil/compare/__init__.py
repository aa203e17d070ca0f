"""Compares two stored runs, or two lots."""

from hil.compare.comparison import Comparison, compare_results

__all__ = ["Comparison", "compare_results"]
