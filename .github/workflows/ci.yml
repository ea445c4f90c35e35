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
      - uses: actions/setup-dotnet@v5
        with:
          dotnet-version: "10.0.x"
      - run: npm run release -- --out release
      - name: Check that no package was left out
        run: test -d release/maven && test -d release/nuget
      - name: Compare each bundled Node with Node's own
        run: .github/scripts/check-node.sh release
      - name: Audit the libraries that we bundle
        run: .github/scripts/audit-bundled.sh
      - uses: actions/upload-artifact@v6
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
          - { os: ubuntu-latest, archive: linux-x64.tar.gz, unpack: tar -xzf, command: securemag, platform: linux-x64 }
          - { os: windows-latest, archive: win-x64.zip, unpack: unzip -q, command: securemag.cmd, platform: win-x64 }
          - {
              os: macos-latest,
              archive: darwin-arm64.tar.gz,
              unpack: tar -xzf,
              command: securemag,
              platform: darwin-arm64,
            }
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
        run: |
          dotnet new nunit --output recipe
          cp unpacked/docs/examples/SerialPosTest.cs recipe
          dotnet nuget add source "$GITHUB_WORKSPACE/release/nuget"
          dotnet add recipe package SecureMag.Emulator --prerelease
          dotnet add recipe package SecureMag.Emulator.Engine.${{ matrix.platform }} --prerelease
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
      - name: Pack the two folders, since a release holds only files
        run: cd release && zip -qrm maven.zip maven && zip -qrm nuget.zip nuget
      - name: Attach the files to a draft release
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: gh release create "$GITHUB_REF_NAME" release/* --draft --verify-tag --title "$GITHUB_REF_NAME" --notes "See CHANGELOG.md."
