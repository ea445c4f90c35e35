name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  quick:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - run: npm ci
      - run: npm run check
      - run: npm test

  files:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - name: Check that the tag names the package's version
        if: github.ref_type == 'tag'
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./package.json").version')"
      - run: npm ci
      - run: npm run release -- --out release
      - uses: actions/upload-artifact@v4
        with:
          name: release
          path: release
          if-no-files-found: error

  archives:
    needs: files
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, archive: linux-x64.tar.gz, unpack: tar -xzf, command: securemag }
          - { os: windows-latest, archive: win-x64.zip, unpack: unzip -q, command: securemag.cmd }
          - { os: macos-latest, archive: darwin-arm64.tar.gz, unpack: tar -xzf, command: securemag }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    steps:
      - uses: actions/download-artifact@v5
        with:
          name: release
          path: release
      - name: Unpack the archive
        run: |
          ${{ matrix.unpack }} release/securemag-*-${{ matrix.archive }}
          mv securemag-* unpacked
      - name: Run every scenario with no Node on the PATH
        run: |
          PATH=/usr/bin:/bin
          if command -v node; then exit 1; fi
          unpacked/${{ matrix.command }} doctor
          unpacked/${{ matrix.command }} run all
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - name: Run the pytest recipe from the wheel
        run: |
          pip install pytest pyserial
          pip install --no-index --find-links release securemag-emulator
          pytest unpacked/docs/examples/test_serial_pos.py
      - name: Run the C# recipe on Microsoft's .NET
        env:
          SECUREMAG_BIN: ${{ github.workspace }}/unpacked/${{ matrix.command }}
        run: |
          dotnet new nunit --output recipe
          cp unpacked/docs/examples/SerialPosTest.cs unpacked/emulator/testing/dotnet/SecureMagReader.cs recipe
          dotnet add recipe package System.IO.Ports
          dotnet test recipe

  publish:
    if: github.ref_type == 'tag'
    needs: [quick, archives]
    runs-on: ubuntu-latest
    timeout-minutes: 20
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          name: release
          path: release
      - run: cd release && sha256sum --check SHA256SUMS
      - name: Attach the files to a draft release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: gh release create "$GITHUB_REF_NAME" release/* --draft --verify-tag --title "$GITHUB_REF_NAME" --notes "See CHANGELOG.md."
