# The other workflows try the same generated data every time. This one looks for new failures.
name: Explore

on:
  schedule:
    - cron: "43 4 * * *"
  workflow_dispatch:
    inputs:
      seed:
        description: The seed that an earlier run printed, to repeat it
        default: fresh

permissions:
  contents: read

env:
  PYOCP_SEED: ${{ inputs.seed || 'fresh' }}

jobs:
  properties:
    runs-on: ubuntu-24.04
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: bash .ci/run build
      # pytest runs directly, so that its seed reaches the log even if the job is stopped.
      - run: .venv/bin/pytest -n auto
        env:
          PYOCP_EXAMPLES: 1000

  fuzz:
    strategy:
      fail-fast: false
      matrix:
        target: [text, json, packets, capture, snapshot, checkpoint]
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      # The sanitizers' runtimes cannot place their shadow memory with the runner's default.
      - run: sudo sysctl vm.mmap_rnd_bits=28
      - run: bash .ci/run system_packages build
      - run: tests/fuzz/run 1200 "$TARGET"
        env:
          PYTHON: .venv/bin/python
          TARGET: ${{ matrix.target }}
      - if: failure()
        uses: actions/upload-artifact@v7
        with:
          name: fuzz-${{ matrix.target }}
          path: |
            build/fuzz/*.log
            build/fuzz/*-*
