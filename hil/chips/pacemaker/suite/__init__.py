"""The data sheet, as tests."""
