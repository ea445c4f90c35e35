#!/bin/sh
# Makes localhost/node-stand-in from this machine's Node: what the Dockerfile needs of node:22-slim, with no registry.
set -eu
container=$(buildah from scratch)
root=$(buildah mount "$container")
node=$(node -p process.execPath)
npm=$(dirname "$(dirname "$(readlink -f "$(command -v npm)")")")

mkdir -p "$root/usr/local/bin" "$root/usr/local/lib/node_modules" "$root/etc" "$root/root" "$root/home/node"
mkdir -m 1777 "$root/tmp"
cp "$node" "$root/usr/local/bin/node"
cp -r "$npm" "$root/usr/local/lib/node_modules/npm"
ln -s ../lib/node_modules/npm/bin/npm-cli.js "$root/usr/local/bin/npm"
# shellcheck disable=SC2046 # Each library is a word.
cp --parents -L /bin/sh /usr/bin/env $(ldd "$node" /bin/sh /usr/bin/env | grep -o '/[^ :]*\.so[^ :]*' | sort -u) "$root"
printf 'root:x:0:0::/root:/bin/sh\nnode:x:1000:1000::/home/node:/bin/sh\n' >"$root/etc/passwd"

# npm installs from the cache that the test mounts, whose entries are named after the registry.
buildah config --env PATH=/usr/local/bin:/usr/bin:/bin --env npm_config_offline=true --env npm_config_cache=/cache \
  --env "npm_config_registry=$(npm config get registry)" "$container"
buildah commit --quiet --rm "$container" localhost/node-stand-in
