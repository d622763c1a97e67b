name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tox:
    name: ${{ matrix.environment }}
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { environment: oldest, python: "3.10" }
          - { environment: between, python: "3.11" }
          - { environment: newest, python: "3.12" }
          - { environment: py310, python: "3.10" }
          - { environment: py313, python: "3.13" }
          - { environment: lint, python: "3.12" }
          - { environment: types, python: "3.12" }
          - { environment: docs, python: "3.12" }
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # reno reads the history
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: pip install tox tox-uv
      - run: tox run -e ${{ matrix.environment }}
