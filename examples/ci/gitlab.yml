# Copy to .gitlab-ci.yml, and add a nightly pipeline schedule to the project. It expects the tests
# in tests/, and pytest-hil and pytest-xdist in requirements.txt. Name the chip in pytest's addopts.
.results:
  artifacts:
    when: always
    paths: [results]
    reports:
      junit: results/pytest.xml

model:
  extends: .results
  image: python:3.11
  rules:
    - if: $CI_PIPELINE_SOURCE == "push"
  script:
    - python -m pip install --requirement requirements.txt
    - python -m pytest tests --hil-mode model --hil-out results --junitxml results/pytest.xml

hardware:
  extends: .results
  tags: [bench]  # a shell runner that reaches the instruments
  timeout: 8h
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule"
  variables:
    HIL_WAIT: "7200"  # seconds to wait for a bench that another job has
  script:
    - python3 -m venv .venv && .venv/bin/python -m pip install --requirement requirements.txt
    - >-
      .venv/bin/python -m pytest tests --hil-mode hardware -n 2
      --hil-bench lab/bench-1.yaml --hil-serial REF-1
      --hil-bench lab/bench-2.yaml --hil-serial REF-2
      --hil-out results --junitxml results/pytest.xml
