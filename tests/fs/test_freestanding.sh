#!/bin/bash
# fs/ keeps no global state, and takes nothing from the C library but string functions and assert.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

cc -std=c17 -ffreestanding -fno-pic -fno-stack-protector -I"$root" -nostdlib -r -o "$scratch/fs.o" \
    "$root"/fs/*.c "$root"/fs/*/*.c "$root"/base/*.c
nm "$scratch/fs.o" >"$scratch/symbols"
grep -q ' T fs_open$' "$scratch/symbols"

if grep -E ' [BbCDd] ' "$scratch/symbols"; then
    echo "these are global variables" >&2
    exit 1
fi
if grep ' U ' "$scratch/symbols" | grep -vE ' U (ftl_|mem|str(len|cmp|chr)$|__)'; then
    echo "these come from outside" >&2
    exit 1
fi
