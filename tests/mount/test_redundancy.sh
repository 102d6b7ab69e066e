#!/bin/bash
# Redundant volumes, as a user meets them. tests/ftl/test_redundancy.c loses every block in turn.
# shellcheck source=tests/format/lib.sh
source "$(dirname "$0")/../format/lib.sh"

# expect_every_byte [MOUNT_OPTION...]
expect_every_byte() {
    mount_chip -r "$@"
    expect_same_tree tree mnt
    chipfs umount mnt
}

# lose_three_blocks [KEY_OPTION...]: scrub repairs the first loss, and a writable mount the second.
lose_three_blocks() {
    destroy_fullest_block chip.img
    expect_every_byte "$@"
    expect_exit 4 chipfs fsck -n chip.img "$@"
    expect_match stdout '^weak-page'
    expect_json '.lost == 0 and .rebuilt > 0' chipfs scrub chip.img --json
    expect_json '.state == "clean"' chipfs info chip.img --json
    destroy_fullest_block chip.img
    expect_every_byte "$@"
    mount_chip "$@"
    chipfs umount mnt
    destroy_fullest_block chip.img
    expect_every_byte "$@"
}

test_nand_loses_one_block_after_another() {
    sample_tree tree
    noise 700000 >tree/large
    new_chip XT26G01C 48
    chipfs mkfs chip.img --quiet --redundant --from tree
    expect_json .redundant chipfs info chip.img --json
    lose_three_blocks
}

test_encrypted_nor_loses_one_block_after_another() {
    sample_tree tree
    noise 32 >key && noise 32 1 >old
    new_volume XT25W02E --redundant --from tree --encrypt --key-file old
    chipfs key chip.img --key-file old --new-key-file key
    lose_three_blocks --key-file key
}

test_what_cannot_be_redundant_is_refused() {
    new_chip XT26G01C 48
    expect_error 1 'redundant.* 48 blocks' chipfs mkfs chip.img --redundant --blocks 0:47
    expect_error 1 'redundant.*parity' chipfs mkfs chip.img --redundant --no-parity
}

run_tests
