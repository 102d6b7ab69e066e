#!/bin/bash
# The images that releases wrote. Each must open whole, pass fsck and take new writes, for ever.
# shellcheck source=tests/format/lib.sh
source "$(dirname "$0")/lib.sh"

# The programs, erases and violations in the image's footer.
changes() {
    tail -c 2048 chip.img | od -An -v -w8 -tu8 -j 72 -N 40 | sed -n '1p; 2p; 5p'
}

expect_whole_and_untouched() {
    local before
    before=$(changes)
    expect_reader_lists released
    [[ $image != v1/*nand* ]] || expect_reader_lists released --scan
    list_mounted | diff released - >&2 || fail "the mount disagrees with the listing"
    expect_exit 0 chipfs fsck -n chip.img "${KEY[@]}"
    expect_equal "$(changes)" "$before" "programs, erases and violations"
    ((${before##*[[:space:]]} == 0)) || fail "the image records a violation"
}

# The old files, but for the root directory, which a new name changes, and what a full volume had to give up.
old_files() {
    grep -Ev '^(\. |\./new[ /]|\./ballast )' "$1"
}

# Filling it reuses every page and block that the old tables call free.
expect_writes_keep_the_old_files() {
    mount_chip "${KEY[@]}"
    rm -f mnt/ballast
    mkdir mnt/new
    contents churn mnt/new 4 60
    expect_error 1 'No space left' cp too-much mnt/new
    list_directory mnt >written
    chipfs umount mnt
    expect_exit 0 chipfs fsck -n chip.img "${KEY[@]}"
    (($(changes | tail -n 1) == 0)) || fail "the datasheet was violated"

    list_mounted >by-mount
    diff <(grep '^\./new[ /]' written) <(grep '^\./new[ /]' by-mount) >&2 || fail "the new files did not last"
    diff <(old_files released) <(old_files by-mount) >&2 || fail "writing changed the old files"
    expect_reader_lists by-mount
}

test_each_image_reads_as_it_was_released_and_takes_writes() {
    local image
    noise 8000000 >too-much
    for image in "$FORMAT_DIR"/golden/v*/*.img.xz; do
        image=${image#"$FORMAT_DIR"/golden/}
        [[ $image != */disk-* ]] || continue
        echo "$image"
        use_golden "${image%.img.xz}"
        expect_whole_and_untouched
        # Of this build's own version, the other tests write to clean volumes all the time.
        [[ $image == v2/*-clean* && -z ${CHIPFS_LONG:-} ]] || expect_writes_keep_the_old_files
    done
}

test_the_parity_of_each_redundant_image_rebuilds_a_block() {
    local image
    for image in "$FORMAT_DIR"/golden/v*/redundant-{nand,small-nor,checkpointed-nor}-clean.img.xz; do
        image=${image#"$FORMAT_DIR"/golden/}
        use_golden "${image%.img.xz}"
        expect_reader_meets '.ungrouped_blocks == 0'
        destroy_fullest_block chip.img
        list_mounted 2>/dev/null | diff released - >&2 || fail "$image lost something with a block"
    done
}

test_a_disk_reads_as_it_was_released_and_takes_writes() {
    # shellcheck source=tests/disk/lib.sh
    source "$SOURCE_DIR/tests/disk/lib.sh"
    use_golden v2/disk-clean
    expect_disk_agrees
    diff released by-reader >&2
    io 'write -P 4 500k 200k' 'read -P 2 5000 3000' 'read -P 0 64k 64k' 'read -P 3 1020k 100'
    expect_sound chip.img
    expect_disk_agrees
}

test_the_format_of_this_build_has_images() {
    local version
    new_volume XT25W02E
    version=$(chipfs info chip.img --json | jq -r .format_version)
    [[ -d $FORMAT_DIR/golden/v$version ]] || fail "format $version has no golden images; run make-golden $version"
}

run_tests
