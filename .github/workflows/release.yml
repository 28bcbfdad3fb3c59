# Builds the release archive on each platform. Only the Linux steps have been tried, and not on a runner.
name: Release archives

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  dist:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup update --no-self-update stable
      - run: cargo xtask dist
      - uses: actions/upload-artifact@v4
        with:
          name: evenkeel-${{ matrix.os }}
          path: target/dist/*.tar.gz
          if-no-files-found: error
