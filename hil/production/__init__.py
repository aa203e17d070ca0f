"""Lots: trimming and screening them, their statistics and their exports."""

from hil.production.lot import Lot, read_lot
from hil.production.plots import lot_plots
from hil.production.statistics import lot_figures, lot_spreads
from hil.results.bins import Bin

__all__ = ["Bin", "Lot", "lot_figures", "lot_plots", "lot_spreads", "read_lot"]
