name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    name: Linux, Python ${{ matrix.python }}
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - python: "3.11"
            targets: lint wheel test
          - python: "3.13"
            targets: test
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: sudo scripts/system-packages test
      - run: make ${{ matrix.targets }}

  # The tests drive Debian's Chromium and Weston. Ubuntu has Chromium only as a snap.
  extended:
    name: Linux, extended suite
    runs-on: ubuntu-24.04
    container:
      image: python:3.11-bookworm
      options: --init --shm-size=1g
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: make test-extended

  macos:
    name: macOS
    runs-on: macos-14
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: brew install glslang
      - run: make test

  windows:
    name: Windows
    runs-on: windows-2022
    timeout-minutes: 45
    env:
      GALLIUM_DRIVER: llvmpipe
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      # Without a graphics card, Windows offers only OpenGL 1.1.
      - name: Install Mesa
        uses: ssciwr/setup-mesa-dist-win@v3
      - run: pip install --editable ".[test]"
      - run: bezview doctor
      - run: pytest -q --numprocesses auto --dist worksteal -m "not extended"
