#!/bin/sh
# Runs the emulator on the Node in this folder. A link to this file works too.
self=$0
while [ -L "$self" ]; do
  target=$(readlink "$self")
  case $target in
    /*) self=$target ;;
    *) self=$(dirname "$self")/$target ;;
  esac
done
case $self in
  */*) home=${self%/*} ;;
  *) home=. ;;
esac
if [ ! -f "$home/runtime/node" ]; then
  echo "securemag: $home has no runtime folder. Keep this file in its unpacked folder, and link to it." >&2
  exit 127
fi
exec "$home/runtime/node" "$home/dist/bin/securemag.cjs" "$@"
