#!/bin/bash
# The reader, which knows only docs/format.md, against volumes that the program has just made.
# CHIPFS_SEED chooses other cuts, and CHIPFS_CUTS more of them.
# shellcheck source=tests/format/lib.sh
source "$(dirname "$0")/lib.sh"

SEED=${CHIPFS_SEED:-1}
CUTS=${CHIPFS_CUTS:-6}
NAND_ROW=$((2048 + 128))

# new_filled_volume PART BLOCKS [MKFS_OPTION...]: from the folder `tree`.
new_filled_volume() {
    [[ -d tree ]] || { mkdir tree && contents fill tree 60 && noise 9000 | sed '1s/^/MARKER/' >tree/marked; }
    new_chip "$1" "$2"
    chipfs mkfs chip.img --quiet --from tree "${@:3}"
}

# expect_same_copy DIR DIR
expect_same_copy() {
    expect_same_tree "$1" "$2"
    diff <(list_directory "$1" | cut -d ' ' -f 1-6) <(list_directory "$2" | cut -d ' ' -f 1-6) >&2 ||
        fail "$1 and $2 differ"
}

expect_same_extracts() {
    rm -rf ours theirs
    reader extract chip.img ours
    chipfs extract chip.img theirs >/dev/null
    expect_same_copy ours theirs
}

# flip_at OFFSET [MASK]: in the array itself, where no ECC corrects it.
flip_at() {
    local byte
    byte=$(od -An -tu1 -j "$1" -N 1 chip.img)
    printf %b "\\x$(printf %x $((byte ^ ${2:-255})))" | dd of=chip.img bs=1 seek="$1" conv=notrunc status=none
}

marker_offset() {
    grep -abom 1 MARKER chip.img | sed -n '1s/:.*//p'
}

test_a_tree_comes_back_from_each_kind_of_chip() {
    local chip
    for chip in XT26G01C:24 XT26G04D:24 W25N01GV:24 XT27G01B:24 XT25W02E:64 W25Q16:32 W25Q64:96; do
        new_filled_volume "${chip%:*}" "${chip#*:}" --label "$chip"
        expect_reader_meets ".clean and .label == \"$chip\" and .scanned == $([[ $chip == *:24 || $chip == *:96 ]] && echo false || echo true)"
        expect_same_extracts
        expect_same_copy ours tree
    done
}

test_a_directory_of_several_segments_is_read() {
    mkdir tree
    seq -f 'tree/%0200.0f' 1200 | xargs touch
    new_filled_volume W25Q80 256
    expect_reader_meets '.segments > 1'
    expect_reader_agrees
}

test_a_volume_is_found_in_its_range() {
    local part
    for part in XT26G01C W25Q40; do
        new_filled_volume "$part" 128 --blocks 9:100 --no-compress --no-parity
        expect_reader_meets '.first_block == 9 and .blocks == 100 and .extents.compressed == 0'
        expect_reader_agrees
    done
}

test_a_redundant_volume_is_read() {
    local chip
    for chip in XT26G01C:48 XT25W02E:64 W25Q64:96; do
        new_filled_volume "${chip%:*}" "${chip#*:}" --redundant
        expect_reader_meets '.ungrouped_blocks == 0'
        expect_reader_agrees
    done
    flip_at "$(marker_offset)"
    expect_reader_meets '.ungrouped_blocks > 0'
}

test_an_encrypted_volume_needs_its_key() {
    noise 32 >key && noise 32 1 >wrong
    new_filled_volume W25Q64 96 --encrypt --key-file key
    expect_error 1 'no key was given' reader list chip.img
    expect_error 1 'key is wrong' reader list chip.img --key-file wrong
    KEY=(--key-file key)
    expect_reader_agrees
}

# The first has its tags in-band, and the second has software ECC.
test_a_part_is_read_by_its_description() {
    local part
    for part in XT26G01D MT29F2G08; do
        new_filled_volume "$part" 20
        expect_error 1 "no part is called '$part'" reader list chip.img
        chipfs chips "$part" --json >part.json
        list_mounted >by-mount
        expect_reader_lists by-mount --chip part.json
    done
}

test_an_earlier_volume_stays_dead() {
    local part
    for part in XT26G01C XT25W02E; do
        new_filled_volume "$part" 64
        chipfs mkfs chip.img --quiet --force
        expect_reader_agrees
        expect_equal "$(wc -l <by-reader)" 1 "files on the $part"
    done
}

# cut_again_and_again PART BLOCKS CHECK...: every other cut comes early, in the recovery from the one before.
cut_again_and_again() {
    local round after tears=(partial complete blank)
    new_filled_volume "$1" "$2"
    RANDOM=$SEED
    for ((round = 0; round < CUTS; round++)); do
        after=$((1 + RANDOM % (round % 2 ? 8 : 400)))
        echo "$1, seed $SEED: cut $round, ${tears[round % 3]}, in operation $after"
        churn_until_cut "$after" "${tears[round % 3]}" $((SEED * 1000 + round))
        "${@:3}"
    done
}

expect_replay_agrees() {
    expect_reader_meets '.scanned | not'
    expect_reader_agrees
}

# expect_dump_agrees PART SIZE: a torn NOR cell reads differently each time, but not in a bare dump.
expect_dump_agrees() {
    mv chip.img whole.img
    head -c "$2" whole.img >chip.img
    mount_chip -o "ro,chip=$1"
    list_directory mnt >by-mount
    chipfs umount mnt
    expect_reader_lists by-mount --chip "$1"
    mv whole.img chip.img
}

test_nand_after_cuts() {
    cut_again_and_again XT26G01C 24 expect_replay_agrees
    expect_same_extracts
}

test_small_nor_after_cuts() {
    cut_again_and_again XT25W02E 64 expect_dump_agrees XT25W02E 256K
}

test_large_nor_after_cuts() {
    cut_again_and_again W25Q16 32 expect_dump_agrees W25Q16 2M
}

test_nor_with_checkpoints_after_cuts() {
    cut_again_and_again W25Q64 128 expect_dump_agrees W25Q64 8M
}

test_parity_rebuilds_one_page_and_not_two() {
    local offset row
    new_filled_volume XT26G01C 24
    list_mounted >sound
    offset=$(marker_offset)
    row=$((offset / NAND_ROW * NAND_ROW))
    flip_at "$offset"
    expect_reader_meets '.mended_pages == 1'
    expect_reader_lists sound
    flip_at $((row + 2048 + 2))
    expect_reader_lists sound
    flip_at $((row + (row / NAND_ROW % 64 ? -NAND_ROW : NAND_ROW) + 2047))
    expect_error 1 'page [0-9]+ is lost' reader list chip.img
}

# spoil_anchors COUNT: all in the first so many blocks that begin with one.
spoil_anchors() {
    local row
    for row in $(PYTHONPATH=$FORMAT_DIR/reader python -c '
import sys, image, v2.anchors as anchors
chip = image.open_chip("chip.img", None)
for block in [block for block in range(chip.part.blocks) if anchors.leading_anchor(chip, block)][: int(sys.argv[1])]:
    print(*range(block * 64, block * 64 + len(anchors.rows_of(chip, block, 64))))' "$1"); do
        flip_at $((row * NAND_ROW + 2047))
    done
}

test_either_block_of_anchors_is_enough() {
    new_filled_volume XT26G01C 24 --blocks 2:22
    list_mounted >sound
    spoil_anchors 1
    expect_reader_lists sound
    expect_reader_agrees
    spoil_anchors 3
    expect_error 1 'it has no anchor' reader list chip.img
}

test_version_1_without_anchors_is_scanned() {
    use_golden v1/spi-nand-clean
    spoil_anchors 40
    expect_reader_meets '.version == 1 and .scanned'
    expect_reader_lists released
    expect_reader_agrees
}

test_a_factory_image_is_read_after_a_shift() {
    SOURCE_DATE_EPOCH=1700000000 new_filled_volume XT26G01C 32
    list_mounted >sound
    chipfs dump chip.img factory.bin --blocks 0:28 >/dev/null
    new_chip XT26G01C 32 --bad-list 1,3
    chipfs restore chip.img factory.bin >/dev/null
    expect_reader_meets '.shifted and .bad_blocks == [1, 3]'
    expect_reader_lists sound
}

test_a_flipped_bit_in_a_nor_tag_is_turned_back() {
    new_filled_volume XT25W02E 64 --no-compress
    list_mounted >sound
    flip_at $(($(marker_offset) - 14)) 4
    expect_reader_meets '.mended_pages == 1'
    expect_reader_lists sound
    expect_reader_agrees
}

test_a_nor_block_that_is_gone_is_missed() {
    local block
    new_filled_volume XT25W02E 64 --no-compress
    block=$(($(marker_offset) / 4096))
    chipfs erase chip.img --blocks "$block:1" --yes >/dev/null
    expect_error 1 'do not fit the last commit' reader list chip.img
}

test_a_mounted_image_is_refused() {
    new_volume XT25W02E
    mount_chip
    expect_error 1 'being written to' reader list chip.img
}

test_what_is_no_volume_is_refused() {
    new_chip XT25W02E 64
    expect_error 1 'no volume was found' reader list chip.img
    head -c 256K chip.img >bare.bin
    expect_error 1 'give --chip' reader list bare.bin
    expect_error 1 'not the size of a dump' reader list bare.bin --chip W25Q16
    flip_at $(($(stat -c %s chip.img) - 12)) 2
    expect_error 1 'image version 3 is unknown' reader list chip.img
}

run_tests
