name: Test

on:
  push:
    branches: ["**"]
  pull_request:
  workflow_call:

# The Rust version is pinned, since a newer clippy has new warnings, and warnings are errors.
jobs:
  linux:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: dtolnay/rust-toolchain@1.95.0
      - uses: Swatinem/rust-cache@v2
      # The tests give Link a network of its own, with `unshare --map-root-user`.
      - run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - run: cargo xtask test

  portable:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v5
      - uses: dtolnay/rust-toolchain@1.95.0
      - uses: Swatinem/rust-cache@v2
      - run: cargo xtask bundle tactus --release
      - if: runner.os == 'macOS'
        run: |
          cargo xtask install
          killall -9 AudioComponentRegistrar || true
          auval -strict -v aufx Beat Tcts
      - run: cargo test --release --locked --lib
      # The rest need ffmpeg, ALSA's mocks, or file names that Windows forbids.
      - run: >-
          cargo test --release --locked --test product --
          bars:: clap_plugin:: controls:: gig:: hindsight:: library:: maps:: players:: promises:: show:: structure::
