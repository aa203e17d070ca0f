"""Columns of numbers, as scopes, loggers and spreadsheets save them."""

from hil.files.table.column import Column, read_column

__all__ = ["Column", "read_column"]
