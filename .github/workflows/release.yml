name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

jobs:
  test:
    uses: ./.github/workflows/test.yml

  build:
    needs: test
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, macos-latest, windows-latest]
        # The second includes Ableton Link, and is under the GPL.
        edition: ["", "--link"]
    runs-on: ${{ matrix.os }}
    # The archives must run with glibc 2.35.
    container: ${{ startsWith(matrix.os, 'ubuntu') && 'ubuntu:22.04' || '' }}
    steps:
      - if: runner.os == 'Linux'
        run: apt-get update && apt-get install -y build-essential ca-certificates curl git
      - uses: actions/checkout@v5
      - uses: dtolnay/rust-toolchain@1.95.0
      - run: cargo xtask dist ${{ matrix.edition }}
      - run: cd target/dist/*/ && ./tactus analyze "$GITHUB_WORKSPACE/assets/demo.ogg"
        shell: bash
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.os }}${{ matrix.edition }}
          path: |
            target/dist/*.tar.gz
            target/dist/*.zip

  publish:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --draft --generate-notes --repo "$GITHUB_REPOSITORY" tactus-*
        env:
          GH_TOKEN: ${{ github.token }}
