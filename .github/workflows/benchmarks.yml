name: Benchmarks

on:
  schedule:
    - cron: "17 6 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  whole-day:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - run: pip install ".[bench]"
      - run: pytest benchmarks --benchmark-json benchmarks.json
      - uses: actions/upload-artifact@v7
        with:
          name: benchmarks
          path: benchmarks.json
