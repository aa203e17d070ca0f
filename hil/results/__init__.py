"""Measurements, verdicts and the record of a run."""
