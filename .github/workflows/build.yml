# docs/internals/releasing.md says which of these steps have been tried, and which secrets the signing takes.
name: Build, test and pack

on:
  workflow_dispatch:
  pull_request:
  push:
    branches: [main]
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        # The Linux packages need a glibc as new as the one that they are built with, so that system is an old one.
        os: [ubuntu-22.04, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 120
    steps:
      - uses: actions/checkout@v4
      - run: rustup update --no-self-update stable
      - if: github.ref_type == 'tag'
        name: The tag names the version in Cargo.toml
        shell: bash
        run: grep -Fx "version = \"${GITHUB_REF_NAME#v}\"" Cargo.toml
      - run: cargo test --locked --workspace
      - run: cargo xtask demo

      - run: cargo install --locked --features cli cargo-about@0.9.3
      - if: runner.os == 'Windows'
        run: choco install nsis --no-progress
      - if: runner.os == 'macOS' && github.ref_type == 'tag'
        name: Take Apple's keys, if the repository has them
        env:
          CERTIFICATES: ${{ secrets.APPLE_CERTIFICATES }}
          CERTIFICATES_PASSWORD: ${{ secrets.APPLE_CERTIFICATES_PASSWORD }}
          NOTARY_KEY: ${{ secrets.APPLE_NOTARY_KEY }}
          NOTARY_KEY_ID: ${{ secrets.APPLE_NOTARY_KEY_ID }}
          NOTARY_ISSUER: ${{ secrets.APPLE_NOTARY_ISSUER }}
        run: bash xtask/packaging/macos/import-keys.sh "$RUNNER_TEMP" >>"$GITHUB_ENV"
      - run: cargo xtask dist

      - if: runner.os == 'Linux'
        name: The packages are complete, and the archive installs
        run: |
          tests/packages/archives.py target/dist x86_64-unknown-linux-gnu
          tests/packages/linux.py archive target/dist
      - if: runner.os == 'macOS'
        name: The installer puts down signed code for both processors, and it can be removed
        run: |
          sudo installer -pkg target/dist/*.pkg -target /
          plugins=/Library/Audio/Plug-Ins
          for bundle in $plugins/VST3/Evenkeel.vst3 $plugins/VST3/EvenkeelSurround.vst3 $plugins/CLAP/Evenkeel.clap; do
            lipo "$bundle"/Contents/MacOS/* -verify_arch x86_64 arm64
            codesign --verify --strict "$bundle"
          done
          /usr/local/evenkeel/bin/evenkeel --version
          sudo sh /usr/local/evenkeel/uninstall.sh
          test ! -e /usr/local/evenkeel
      - if: runner.os == 'Windows'
        name: The installer puts down a command line that runs
        run: |
          $setup = Start-Process (Get-Item target/dist/*-setup.exe).FullName /S -Wait -PassThru
          if ($setup.ExitCode -ne 0) { throw "The installer gave $($setup.ExitCode)" }
          & "$env:ProgramFiles/Evenkeel/bin/evenkeel.exe" --version
      - uses: actions/upload-artifact@v4
        with:
          name: evenkeel-${{ matrix.os }}
          path: target/dist/*
          if-no-files-found: error

  release:
    if: github.event_name == 'push' && github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - name: Join the checksums, and check them
        run: |
          cat ./*.sha256 >SHA256SUMS
          rm ./*.sha256
          sha256sum --check --strict SHA256SUMS
      - name: Attach the packages to the tag's release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          if gh release view "$GITHUB_REF_NAME" >/dev/null 2>&1; then
            gh release upload "$GITHUB_REF_NAME" --clobber ./*
          else
            gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes --title "Evenkeel ${GITHUB_REF_NAME#v}" ./*
          fi
