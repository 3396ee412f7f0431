name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          # The last is the default.
          python-version: |
            3.14t
            3.11
      # The sanitizers' runtimes cannot place their shadow memory with the runner's default.
      - run: sudo sysctl vm.mmap_rnd_bits=28
      - run: bash .ci/run

  # The suite runs on each Python that gets a wheel, so cibuildwheel is asked which those are.
  pythons:
    runs-on: ubuntu-24.04
    timeout-minutes: 5
    outputs:
      versions: ${{ steps.list.outputs.versions }}
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - run: pip install -r .github/wheel-builder.txt
      - id: list
        run: |
          versions=$(python .github/wheel_pythons.py)
          echo "versions=$versions" >>"$GITHUB_OUTPUT"

  suite:
    needs: pythons
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-15]
        python: ${{ fromJSON(needs.pythons.outputs.versions) }}
        exclude:
          - python: 3.14t # Polars has no wheel for it, so `checks` runs its threaded tests instead.
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          allow-prereleases: true # cibuildwheel builds for a Python from its first release candidate.
      - run: python3 -m venv .venv && .venv/bin/pip install -e ".[test]" && .venv/bin/pytest -n auto -m ''
