#!/bin/bash
# apart.sh OWN HIDDEN... -- KEPT... -- COMMAND...
# In a new mount namespace: put empty folders from OWN over the hidden ones, and show only OWN and the kept through them.
set -eu
own=$1 hidden=() kept=() && shift
while [ "$1" != -- ]; do hidden+=("$1") && shift; done && shift
while [ "$1" != -- ]; do kept+=("$1") && shift; done && shift

declare -A handles
for folder in "$own" "${kept[@]}"; do exec {handle}<"$folder" && handles[$folder]=$handle; done
for folder in "${hidden[@]}"; do
  disk=$(mktemp --directory "/proc/self/fd/${handles[$own]}/disk-XXXX")
  [ ! -d "$folder" ] || mount --no-canonicalize --bind "$disk" "$folder"
done
for folder in "$own" "${kept[@]}"; do
  mkdir -p "$folder"
  mount --no-canonicalize --bind "/proc/self/fd/${handles[$folder]}" "$folder"
done
cd "$own"
exec "$@"
