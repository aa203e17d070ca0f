"""Keeps runs, lots and calibrations in SQLite or PostgreSQL."""

from hil.store.entries import Plan, StoredCalibration, StoredLot
from hil.store.store import Store

__all__ = ["Plan", "Store", "StoredCalibration", "StoredLot"]
