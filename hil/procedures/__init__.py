"""Procedures that any chip can use."""
