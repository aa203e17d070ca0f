"""The data sheet as tests: one file for each group."""
