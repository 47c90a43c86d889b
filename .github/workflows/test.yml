# Runs the tests for each push, on x86-64 and on ARM.
name: test

on:
  push:
    branches: ["**"]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-latest, windows-latest]
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - name: Build and install
        run: |
          python -m pip install --upgrade 'pip>=25.1'
          python -m pip install --group test .
          python -c 'import fastmm; fastmm.show_config()'
      - run: cargo test --locked --lib
      - run: python -m pytest -n auto

  lint:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v6
      - run: make lint
