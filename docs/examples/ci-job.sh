#!/bin/sh
# A CI job for a POS project. It needs securemag on the PATH, or among the project's npm dev dependencies.
# Usage: ci-job.sh FOLDER-OF-SCENARIOS 'COMMAND THAT STARTS THE POS'
set -e
PATH="$PATH:$PWD/node_modules/.bin"
securemag run "$1" --junit reports/securemag.xml
securemag fuzz --exec "$2" --faults all --runs 200 --out reports/fuzz-failure.yaml --junit reports/fuzz.xml
