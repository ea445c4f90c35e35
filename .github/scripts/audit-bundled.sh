#!/usr/bin/env bash
# Audits the packages that dist/ bundles, and those that users install with us. Run it after a build.
set -euo pipefail

npm audit --omit=dev
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
node -p 'JSON.stringify({ dependencies: require("./dist/bundled.json") })' >"$folder/package.json"
cd "$folder"
npm install --package-lock-only --ignore-scripts --legacy-peer-deps --no-audit
npm audit
