name: tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  OPENBLAS_NUM_THREADS: 1

defaults:
  run:
    shell: bash

jobs:
  checks:
    name: lint, stubs, wheel and tests
    runs-on: ubuntu-latest
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: .ci/run

  tests:
    name: ${{ matrix.os }}, Python ${{ matrix.python }} ${{ matrix.pins }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, windows-latest]
        python: ["3.12", "3.14"]
        pins: [""]
        include:
          - os: ubuntu-latest
            python: "3.11"
            pins: numpy==2.0.* scipy==1.15.*
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Build
        env:
          PINS: ${{ matrix.pins }}
        run: |
          read -ra pins <<< "$PINS"
          python -m pip install --upgrade "pip>=25.1"
          python -m pip install --group build --group test "${pins[@]}"
          python -m pip install --no-build-isolation --no-deps --editable .
      - run: python -m pytest -q -n auto -m "not packaging"

  # A wheel carries C code and class layouts from the NumPy that built it, and must give the installed NumPy's numbers.
  other-numpys:
    name: built with ${{ matrix.built }}, run with others
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        built: ["numpy==2.0.*", "numpy"]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - name: Build
        env:
          BUILT: ${{ matrix.built }}
        run: |
          python -m pip install --upgrade "pip>=25.1"
          python -m pip install --group build pytest pytest-xdist hypothesis "$BUILT"
          python -m pip install --no-build-isolation --no-deps --editable .
      - name: Compare with each release
        run: |
          for release in "==2.0.*" "==2.1.*" "==2.2.*" "==2.3.*" "==2.4.1" ""; do
            python -m pip install --upgrade "numpy$release" scipy
            python -m pytest -q -n auto tests/engines/test_vectors.py \
              tests/generator/test_{generator,random_state,sequences,spawning}.py
          done

  free-threaded:
    name: ${{ matrix.os }}, free-threaded Python
    runs-on: ${{ matrix.os }}
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.14t"
      - name: Build
        run: |
          python -m pip install --upgrade "pip>=25.1"
          python -m pip install --group build pytest hypothesis
          python -m pip install --no-build-isolation --no-deps --editable .
      - run: python -m pytest -q tests/test_threading.py tests/generator/test_threads.py tests/generator/test_spawning.py
