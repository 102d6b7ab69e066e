# shellcheck shell=bash
# What the tests through a real mount share. The chip is chip.img, and it is mounted at mnt.
# shellcheck source=tests/cli/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/../cli/lib.sh"

need_fuse

# new_volume CHIP [MKFS_OPTION...]
new_volume() {
    chipfs mkfs chip.img --quiet --chip "$@"
    mkdir -p mnt
}

# 16 MiB of NAND.
new_small_volume() {
    new_volume XT26G01C --blocks 0:128 "$@"
}

# mount_chip [OPTION...]
mount_chip() {
    chipfs mount chip.img mnt "$@"
}

# Also empties the kernel's caches, so that what is read next comes from the chip.
remount() {
    chipfs umount mnt
    mount_chip "$@"
}

# Unmounts, and demands a clean fsck and no violation.
finish() {
    chipfs umount mnt
    expect_sound chip.img
}

is_mounted() {
    findmnt -rn -t fuse.chipfs -o TARGET | grep -xF "$PWD/mnt" >/dev/null
}

# mount_in_foreground [OPTION...]: sets `daemon` to its process id. It logs to the file `log`.
mount_in_foreground() {
    "$CHIPFS" mount chip.img mnt -f "$@" 2>log &
    daemon=$!
    wait_for is_mounted
    stat mnt >/dev/null
}

# As a power cut would.
kill_daemon() {
    kill -9 "$daemon"
    wait "$daemon" 2>/dev/null || true
    expect_error 1 'had died' chipfs umount mnt
}

free_bytes() {
    df -B1 --output=avail mnt | tail -n 1 | tr -d ' '
}
