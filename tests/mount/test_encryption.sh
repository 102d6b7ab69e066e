#!/bin/bash
# Encrypted volumes, through every command that meets one.
# shellcheck source=tests/format/lib.sh
source "$(dirname "$0")/../format/lib.sh"

secrets() {
    printf 'SECRET%.0s' {1..1500}
}

expect_nothing_shows() {
    ! grep -aq SECRET chip.img || fail "the chip shows a secret"
}

# use_volume PART BLOCKS
use_volume() {
    noise 32 >key
    sample_tree tree
    echo SECRET >tree/SECRET
    new_chip "$@"
    chipfs mkfs chip.img --quiet --encrypt --key-file key --from tree --label SECRET --no-compress
    mount_chip -o key_file=key
    expect_same_tree tree mnt
    ln -s SECRET mnt/link
    setfattr -n user.SECRET -v SECRET mnt/a
    secrets >mnt/large
    sync mnt
    chipfs umount mnt
    expect_nothing_shows

    chipfs scrub chip.img >/dev/null
    chipfs wear chip.img >/dev/null 2>stderr
    expect_equal "$(cat stderr)" ''
    expect_json '.encrypted and .label == null' chipfs info chip.img --json
    expect_json '.encrypted and .label == "SECRET"' chipfs info chip.img --json --key-file key
    expect_json .clean chipfs fsck -n --json chip.img --key-file key
    chipfs extract chip.img out --key-file key >/dev/null
    cmp out/large <(secrets)
    expect_no_violations chip.img
}

test_nand_hides_all_and_gives_it_back() {
    use_volume XT26G01C 24
}

test_a_mount_in_the_least_memory_takes_the_key() {
    noise 32 >key
    sample_tree tree
    new_chip XT25W02E 64
    chipfs mkfs chip.img --quiet --firmware
    mkdir -p mnt
    expect_error 1 'not encrypted' mount_chip -o cache=least,key_file=key
    chipfs mkfs chip.img --quiet --force --firmware --encrypt --key-file key --from tree
    mount_chip -o cache=least,key_file=key
    expect_same_tree tree mnt
    secrets >mnt/large
    chipfs umount mnt
    expect_nothing_shows
    expect_json .clean chipfs fsck -n --json chip.img --key-file key
}

test_small_nor_hides_all_and_gives_it_back() {
    use_volume XT25W02E 64
    chipfs dump chip.img copy.bin >/dev/null
    chipfs emu create other.img --chip XT25W02E >/dev/null
    chipfs restore other.img copy.bin >/dev/null
    expect_json .clean chipfs fsck -n --json other.img --key-file key
}

test_a_wrong_or_missing_key_is_one_line_and_writes_nothing() {
    noise 32 >key && noise 32 1 >wrong && : >empty
    new_volume XT25W02E --encrypt --key-file key
    chipfs emu stats chip.img --reset >/dev/null
    local given
    for given in --chip=XT25W02E --key-file={wrong,empty,missing}; do
        expect_error 1 key chipfs mount chip.img mnt "$given" </dev/null
        expect_error 8 key chipfs fsck -y chip.img "$given" </dev/null
        expect_error 1 key chipfs extract chip.img out "$given" </dev/null
        expect_error 1 key chipfs key chip.img --new-key-file wrong "$given" </dev/null
    done
    expect_error 1 key chipfs mkfs chip.img --force --encrypt </dev/null
    expect_error 1 --force chipfs mkfs chip.img
    expect_error 2 'disk.*encrypt' chipfs mkfs chip.img --force --disk --encrypt --key-file key
    expect_error 2 'needs --encrypt' chipfs mkfs chip.img --force --key-file key
    expect_json '.programs + .erases == 0' chipfs emu stats chip.img --json
    [[ ! -e out ]]
    chipfs mkfs chip.img --force --quiet
    expect_error 1 'key.*not encrypted' chipfs mount chip.img mnt --key-file key
}

# typing LINES COMMAND: on a terminal.
typing() {
    printf %b "$1" | script -qec "'$CHIPFS' $2" /dev/null >typed
}

test_a_key_is_changed_to_a_typed_passphrase() {
    need script
    noise 32 >key && echo 'open sesame' >phrase
    new_volume XT25W02E --encrypt --key-file key
    expect_exit 1 typing 'open sesame\nopen sesami\n' 'key chip.img --key-file key'
    typing 'open sesame\nopen sesame\n' 'key chip.img --key-file key'
    expect_error 8 'key is wrong' chipfs fsck -n chip.img --key-file key
    typing 'open sesame\n' 'fsck -n chip.img'
    expect_match typed clean
    chipfs key chip.img --key-file phrase --new-key-file key
    expect_json .clean chipfs fsck -n --json chip.img --key-file key
}

run_tests
