"""The data sheet as tests: test_GROUP.py for each group in chip.yaml."""
