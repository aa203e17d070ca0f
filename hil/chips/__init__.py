"""One folder per chip: driver, procedures, suite and model."""
