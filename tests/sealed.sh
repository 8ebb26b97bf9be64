#!/bin/sh
# Run a command where loopback is the whole network. Where that cannot be had, the tests that need it skip.
as_root=$([ "$(id -u)" = 0 ] || echo --map-root-user)
if unshare $as_root --net ip link set lo up 2>/dev/null; then
  exec unshare $as_root --net sh -c 'ip link set lo up && exec "$@"' sh "$@"
fi
echo "No network namespace can be made here, so object stores are not tested." >&2
[ -z "${CI:-}" ] && exec "$@"
