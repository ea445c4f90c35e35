#!/usr/bin/env bash
# check-node.sh FOLDER: compares the Node in each archive of a release with Node's own download and checksums.
# We take Node from packages on npm that a third party makes, so their hashes do not show whose binary it is.
set -euo pipefail
shopt -s failglob

release=$(realpath "$1")
version=$(node --input-type=module -e \
  'console.log((await import("./emulator/build/release/platforms.mjs")).NODE_VERSION)')
site="${NODEJS_ORG_MIRROR:-https://nodejs.org/dist}/v$version"
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
curl -fsSLO "$site/SHASUMS256.txt"

for archive in "$release"/securemag-*-{linux,darwin}-*.tar.gz; do
  platform=$(basename "$archive" .tar.gz | grep -oE '[a-z]+-[a-z0-9]+$')
  name="node-v$version-$platform"
  curl -fsSLO "$site/$name.tar.gz"
  grep " $name.tar.gz$" SHASUMS256.txt | sha256sum --check
  tar -xzf "$name.tar.gz" "$name/bin/node"
  tar -xzOf "$archive" --wildcards '*/runtime/node' | cmp - "$name/bin/node"
done

mkdir win-x64
unzip -p "$release"/securemag-*-win-x64.zip '*/runtime/node.exe' >win-x64/node.exe
grep ' win-x64/node.exe$' SHASUMS256.txt | sha256sum --check
