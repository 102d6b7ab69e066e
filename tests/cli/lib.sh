# shellcheck shell=bash
# What the shell tests share. A test sources this file, defines functions named test_*, and ends with
# `run_tests`. Each function runs under `set -e` in an empty directory of its own, and whatever it
# left mounted there is unmounted. ONLY=name runs one of them.
set -uo pipefail
export LC_ALL=C

: "${CHIPFS:?set CHIPFS to the program under test}"
CHIPFS=$(realpath -s "$CHIPFS")
SOURCE_DIR=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
export CHIPFS SOURCE_DIR

chipfs() { "$CHIPFS" "$@"; }

fail() {
    echo "FAILED: $*" >&2
    exit 1
}

skip() {
    echo "SKIPPED: $*" >&2
    exit 77
}

# need PROGRAM...: skips the test without them.
need() {
    local program
    for program; do
        command -v "$program" >/dev/null || skip "$program is not installed"
    done
}

need_fuse() {
    need fusermount3
    [[ -r /dev/fuse && -w /dev/fuse ]] || skip "/dev/fuse is not open to this user"
}

# expect_equal ACTUAL EXPECTED [WHAT]
expect_equal() {
    [[ $1 == "$2" ]] || fail "${3:-value}: got '$1', expected '$2'"
}

# expect_exit CODE COMMAND...: leaves the output in the files `stdout` and `stderr`.
expect_exit() {
    local expected=$1 code=0
    shift
    "$@" >stdout 2>stderr || code=$?
    [[ $code == "$expected" ]] || fail "'$*' exited with $code, not $expected: $(cat stderr)"
}

# expect_match FILE REGEX
expect_match() {
    grep -Eq -- "$2" "$1" || fail "no '$2' in $1: $(head -c 2000 "$1")"
}

# expect_error CODE REGEX COMMAND...: it fails with one line on stderr, which matches.
expect_error() {
    local code=$1 pattern=$2
    shift 2
    expect_exit "$code" "$@"
    [[ $(wc -l <stderr) == 1 ]] || fail "'$*' did not print one line: $(cat stderr)"
    expect_match stderr "$pattern"
}

# expect_json FILTER COMMAND...: it succeeds, and jq finds FILTER true of its output.
expect_json() {
    local filter=$1
    shift
    expect_exit 0 "$@"
    jq -e "$filter" stdout >/dev/null || fail "'$*' does not meet '$filter': $(head -c 2000 stdout)"
}

# chip_stat IMAGE KEY: one figure of `emu stats`.
chip_stat() {
    chipfs emu stats "$1" --json | jq -r ".$2"
}

expect_no_violations() {
    expect_equal "$(chip_stat "$1" violations)" 0 "violations on $1"
}

# expect_sound IMAGE [FSCK_OPTION...]: fsck is clean, and the datasheet was obeyed.
expect_sound() {
    expect_json '.clean' chipfs fsck -n --json "$@"
    expect_no_violations "$1"
}

# wait_for COMMAND...: until it succeeds, for a minute at most.
wait_for() {
    local deadline=$((SECONDS + 60))
    until "$@"; do
        ((SECONDS < deadline)) || fail "timed out waiting for '$*'"
        sleep 0.05
    done
}

# noise BYTES [SEED]: bytes that do not compress, and are the same for the same seed.
noise() {
    python3 -S -c 'import random, sys; sys.stdout.buffer.write(random.Random(sys.argv[2]).randbytes(int(sys.argv[1])))' \
        "$1" "${2:-0}"
}

# pages COUNT PAGE_SIZE SPARE_SIZE: a dump of pages of noise, whose spare bytes are blank.
pages() {
    python3 -S -c 'import random, sys
count, page, spare = map(int, sys.argv[1:])
draw = random.Random(count)
sys.stdout.buffer.write(b"".join(draw.randbytes(page) + b"\xff" * spare for _ in range(count)))' "$@"
}

# blank BYTES
blank() {
    head -c "$1" /dev/zero | tr '\0' '\377'
}

# inject_at_marker IMAGE FAULT [OPTION...]: into the first page of an XT26G01C that holds the word MARKER.
inject_at_marker() {
    local offset page
    offset=$(grep -abom 1 MARKER "$1")
    page=$((${offset%%:*} / (2048 + 128)))
    chipfs emu inject "$@" --block $((page / 64)) --page $((page % 64)) >/dev/null
}

# destroy_fullest_block IMAGE
destroy_fullest_block() {
    chipfs emu inject "$1" destroy --block "$(chipfs wear "$1" --json | jq '.blocks | max_by(.live_pages).block')" >/dev/null
}

# sample_tree DIR: about 60 KiB, with one of each kind of thing that any user can make.
sample_tree() {
    mkdir -p "$1/a/b/c" "$1/empty"
    noise 20000 >"$1/a/noise"
    seq 6000 >"$1/a/b/text"
    echo tiny >"$1/a/b/c/tiny"
    echo long >"$1/$(printf 'n%.0s' {1..255})"
    echo odd >"$1/"$'sp ace,\n\xff'
    : >"$1/nothing"
    printf end | dd of="$1/sparse" bs=1 seek=3M status=none
    ln "$1/a/noise" "$1/hard"
    ln -s a/b/text "$1/soft"
    mkfifo "$1/fifo"
    chmod 4751 "$1/nothing"
    chmod 1700 "$1/empty"
    touch -d '1960-01-02 03:04:05.123456789' "$1/a/b/text"
    touch -d '2100-01-01 00:00:00.000000001' "$1/a/b"
}

# listing DIR: names, types, modes, owners, times, sizes, links and contents.
listing() (
    cd "$1" || exit
    find . \( -type d -printf '%p %y %m %U:%G %T@\n' \) -o -printf '%p %y %m %U:%G %T@ %s %n %l\n' | sort
    find . -type f -exec cksum {} + | sort
)

# expect_same_tree DIR DIR
expect_same_tree() {
    diff -a <(listing "$1") <(listing "$2") >&2 || fail "$1 and $2 differ"
}

# A mount has no stderr, so sanitizers report to files.
report_sanitizers_in() {
    export ASAN_OPTIONS="${ASAN_OPTIONS:-}:log_path=$1/sanitizer"
    export UBSAN_OPTIONS="${UBSAN_OPTIONS:-}:log_path=$1/sanitizer"
}

clean_up() {
    local target report sound=0
    cd /
    while read -r target; do
        target=$(printf '%b' "$target")
        [[ $target != "$1"/* ]] || chipfs umount --lazy "$target" 2>/dev/null
    done < <(findmnt -rn -t fuse.chipfs -o TARGET)
    for report in "$1"/sanitizer.*; do
        [[ -e $report ]] && cat "$report" >&2 && sound=1
    done
    chmod -R u+rwX "$1" 2>/dev/null
    rm -rf "$1"
    return "$sound"
}

run_tests() {
    local name work code result=0
    need jq
    for name in $(compgen -A function test_); do
        [[ $name == *"${ONLY:-}"* ]] || continue
        work=$(realpath "$(mktemp -d)")
        (
            set -eE
            trap '[[ $- != *e* ]] || echo "FAILED: ${BASH_SOURCE[0]##*/}:$LINENO: $BASH_COMMAND (line ${BASH_LINENO[*]})" >&2' ERR
            report_sanitizers_in "$work"
            cd "$work"
            "$name"
        )
        code=$?
        clean_up "$work" || code=1
        case $code in
        0) echo "ok      $name" ;;
        77) echo "skipped $name" && result=$((result ? result : 77)) ;;
        *) echo "FAILED  $name" && result=1 ;;
        esac
    done
    return "$result"
}
