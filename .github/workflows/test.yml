name: Test

on:
  push:
    branches: ["**"]
  pull_request:
  workflow_call:

jobs:
  linux:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - run: rustup update stable
      - uses: Swatinem/rust-cache@v2
      - run: cargo xtask test

  portable:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v5
      - run: rustup update stable
      - uses: Swatinem/rust-cache@v2
      - run: cargo xtask bundle tactus --release
      - run: cargo test --release --locked --lib
      # The rest need ffmpeg, ALSA's mocks, or file names that Windows forbids.
      - run: >-
          cargo test --release --locked --test product --
          bars:: clap_plugin:: controls:: gig:: hindsight:: library:: maps:: players:: promises:: show:: structure::
