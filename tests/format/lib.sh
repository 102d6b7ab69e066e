# shellcheck shell=bash
# What the format tests and make-golden share. The chip is chip.img, and it is mounted at mnt.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/../mount/lib.sh"

need python3 xz

FORMAT_DIR=$SOURCE_DIR/tests/format

KEY=() # the option that opens chip.img, if it is encrypted

# Starting Python is most of what these tests cost. So they go round any launcher, and keep the bytecode.
PYTHON=$(python3 -S -c 'import sys; print(sys.executable)')
python() { PYTHONDONTWRITEBYTECODE='' "$PYTHON" -S -X "pycache_prefix=${CHIPFS%/*}/pycache" "$@"; }

reader() { python "$FORMAT_DIR/reader" "$@" "${KEY[@]}"; }
contents() { python "$FORMAT_DIR/contents.py" "$@"; }
list_directory() { python "$FORMAT_DIR/reader/directory.py" "$1"; }

# new_chip PART BLOCKS [EMU_CREATE_OPTION...]
new_chip() {
    chipfs emu create chip.img --force --chip "$1" --block-count "$2" "${@:3}" >/dev/null
    mkdir -p mnt
}

# churn_until_cut AFTER TEAR SEED [HOW]: power fails in that program or erase of a mount that is being written to.
# HOW is a command of contents.py.
churn_until_cut() {
    chipfs emu inject chip.img power-cut --after "$1" --tear "$2" --seed "$3" >/dev/null
    if mount_chip "${KEY[@]}" 2>/dev/null; then
        expect_exit 1 contents "${4:-churn}" mnt "$3" 100000
        expect_match stderr 'Input/output error|Read-only file system'
        chipfs umount mnt 2>stderr || expect_match stderr 'lost power'
    fi
    expect_json '.armed == []' chipfs emu stats chip.img --json
}

# use_golden vVERSION/NAME: as chip.img, with its listing in `released`.
use_golden() {
    xz -dc "$FORMAT_DIR/golden/$1.img.xz" >chip.img
    xz -dc "$FORMAT_DIR/golden/$1.list.xz" >released
    KEY=()
    [[ ! -e $FORMAT_DIR/golden/${1%-*}.key ]] || KEY=(--key-file "$FORMAT_DIR/golden/${1%-*}.key")
    mkdir -p mnt
}

# What a read-only mount shows.
list_mounted() {
    mount_chip -o ro "${KEY[@]}"
    list_directory mnt
    chipfs umount mnt
}

# expect_reader_lists FILE [OPTION...]
expect_reader_lists() {
    reader list chip.img "${@:2}" >by-reader
    diff "$1" by-reader >&2 || fail "the reader ${*:2} disagrees with $1"
}

# With the mount.
expect_reader_agrees() {
    list_mounted >by-mount
    expect_reader_lists by-mount
}

# With nbdkit, after tests/disk/lib.sh. Leaves the reader's listing in `by-reader`.
expect_disk_agrees() {
    rm -f by-reader.raw
    reader list chip.img >by-reader
    reader extract chip.img by-reader.raw
    # shellcheck disable=SC2016 # nbdkit sets $uri
    serve 'nbdcopy "$uri" -' --readonly | cmp - by-reader.raw
}

# expect_reader_meets FILTER: of the figures that say which parts of the format the volume uses.
expect_reader_meets() {
    expect_json "$1" reader info chip.img
}
