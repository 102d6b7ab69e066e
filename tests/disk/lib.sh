# shellcheck shell=bash
# Serving chip.img as a disk, after tests/cli/lib.sh. It skips the test without the plug-in or its clients.
# shellcheck disable=SC2016 # nbdkit sets $uri

PLUGIN=${CHIPFS%/*}/nbdkit-chipfs-plugin.so
PATH+=:/usr/sbin:/sbin
[[ -e $PLUGIN ]] || skip "the plug-in was not built"
need nbdkit nbdcopy nbdinfo qemu-io

# nbdkit is not built with the sanitizers, so a plug-in that is needs their library loaded first.
NBDKIT=(env "LD_PRELOAD=$(ldd "$PLUGIN" | awk '/libasan/ { print $3 }')" nbdkit)

# serve COMMAND [PARAMETER...]: runs the command while chip.img is at $uri.
serve() {
    ASAN_OPTIONS+=:detect_leaks=0 "${NBDKIT[@]}" -U - "$PLUGIN" device=chip.img "${@:2}" --run "unset LD_PRELOAD; $1"
}

# io COMMAND...: qemu-io's, which fails if a pattern differs.
io() {
    local line='qemu-io -f raw -t writeback -d unmap "$uri"' command
    for command; do line+=" -c '$command'"; done
    serve "$line" >io.log || fail "qemu-io $*: $(cat io.log)"
}
