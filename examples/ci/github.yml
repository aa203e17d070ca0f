# Copy to .github/workflows/chip.yml. It expects the tests in tests/, and pytest-hil and
# pytest-xdist in requirements.txt. Name the chip in pytest's addopts.
name: chip

on:
  push:
  schedule:
    - cron: "17 1 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  model:
    if: github.event_name == 'push'
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --requirement requirements.txt
      - run: python -m pytest tests --hil-mode model --hil-out results --junitxml results/pytest.xml
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: model-results
          path: results

  hardware:
    if: github.event_name != 'push'
    runs-on: [self-hosted, linux, bench]
    timeout-minutes: 480
    env:
      HIL_WAIT: "7200"  # seconds to wait for a bench that another job has
    steps:
      - uses: actions/checkout@v4
      - run: python3 -m venv .venv && .venv/bin/python -m pip install --requirement requirements.txt
      # On cancelling, GitHub signals only the step's first process. `exec` makes that pytest,
      # which then has ten seconds to make the benches safe.
      - run: >-
          exec .venv/bin/python -m pytest tests --hil-mode hardware -n 2
          --hil-bench lab/bench-1.yaml --hil-serial REF-1
          --hil-bench lab/bench-2.yaml --hil-serial REF-2
          --hil-out results --junitxml results/pytest.xml
      - if: always()
        uses: actions/upload-artifact@v4
        with:
          name: hardware-results
          path: results
