"""Keeps runs, lots and calibrations in SQLite or PostgreSQL."""

from hil.store.database import ServerDown
from hil.store.entries import Plan, StoredCalibration, StoredLot
from hil.store.store import Store

__all__ = ["Plan", "ServerDown", "Store", "StoredCalibration", "StoredLot"]
