# Needs only Python 3.11 or later. Each target sets up .venv by itself.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

# Without a bytecode cache, each of the processes that the tests start compiles the package anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench

demo: .venv/base
	$(BIN)/hil characterize --mode model

test: .venv/test
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist worksteal

lint: .venv/lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini
	$(BIN)/lint-imports

bench: .venv/peers/ready
	for script in $(filter-out %_gnuradio.py,$(wildcard benchmarks/*.py)); do \
		echo "== $$script"; OMP_NUM_THREADS=1 .venv/peers/bin/python $$script || exit; \
	done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(PIP) --editable .
	touch $@

.venv/test: pyproject.toml | $(BIN)/python
	$(PIP) --editable '.[test]'
	touch $@

# An environment of their own: genalyzer brings a pytest plugin that does not load.
.venv/peers/ready: pyproject.toml
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[bench]'
	touch $@

# The Pico's stubs replace modules of the standard library, so they stay out of the environment.
.venv/lint: pyproject.toml | $(BIN)/python
	$(PIP) --editable '.[lint]'
	$(PIP) --upgrade --target typings micropython-rp2-rpi-pico-stubs
	touch $@
