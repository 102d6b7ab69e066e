#!/bin/bash
# What scripts rely on, and so may grow but never change: names, JSON keys and exit codes.
# shellcheck source=tests/cli/lib.sh
source "$(dirname "$0")/lib.sh"

COMMANDS=(mkfs mount umount info fsck extract scrub wear chips probe dump restore erase selftest otp lock spi
    'emu create' 'emu stats' 'emu inject' 'emu serve' stress 'stress merge')

# expect_keys PATH 'KEY...' COMMAND...: the object at jq's PATH has them all.
expect_keys() {
    local path=$1 keys=$2
    shift 2
    expect_exit 0 "$@" --json
    expect_equal "$(jq -s length stdout)" 1 "the number of objects"
    expect_equal "$(jq -c --arg keys "$keys" "(\$keys | split(\" \")) - ($path | keys)" stdout)" '[]' \
        "the keys that '$*' lacks"
}

test_json_keys() {
    local volume='label uuid chip format_version options blocks page_size size used free inodes state mount_point'
    expect_keys . "$volume" chipfs mkfs chip.img --chip XT25W02E
    expect_keys . "$volume" chipfs info chip.img
    expect_keys .options 'compress parity' chipfs info chip.img
    expect_keys .blocks 'first count' chipfs info chip.img
    expect_keys . 'clean problems' chipfs fsck -n chip.img
    expect_keys . 'pages refreshed rebuilt lost' chipfs scrub chip.img
    expect_keys . 'erase_min erase_mean erase_max bad_factory bad_grown refreshes rebuilt write_amplification blocks' \
        chipfs wear chip.img
    expect_keys '.blocks[0]' 'erases state' chipfs wear chip.img
    expect_keys '.chips[0]' name chipfs chips
    expect_keys . 'name id blocks pages_per_block page_size spare_size unique_id bad_blocks' chipfs probe chip.img
    expect_keys . 'reads programs erases data_bytes programmed_bytes violations seconds erase_counts' \
        chipfs emu stats chip.img
    local run='gc wear placement fill seed host_writes programs write_amplification erase_max power_cuts lost violations'
    expect_keys '.runs[0]' "$run" chipfs stress --chip XT25W02E --writes 2000
    mv stdout result.json
    expect_keys '.runs[0]' "$run" chipfs stress merge result.json
}

test_fsck_s_problems_and_codes() {
    mkdir tree
    { noise 204800 && echo MARKER && noise 400000 1; } >tree/file
    chipfs mkfs chip.img --chip XT26G01C --blocks 0:128 --from tree --no-parity --no-compress --quiet
    chipfs scrub chip.img >/dev/null
    inject_at_marker chip.img destroy
    expect_exit 4 chipfs fsck -n chip.img --json
    jq -e '.clean == false and any(.problems[]; .path == "/file" and .repaired == false and has("kind"))' stdout >/dev/null
    expect_exit 1 "${CHIPFS%/*}/fsck.chipfs" -y chip.img
    expect_exit 0 "${CHIPFS%/*}/fsck.chipfs" -a chip.img
    expect_exit 8 chipfs fsck -n missing.img
}

test_every_command_has_help_with_an_example_and_refuses_wrong_usage() {
    local name words
    expect_exit 0 chipfs --help
    mv stdout overview
    for name in "${COMMANDS[@]}"; do
        read -ra words <<<"$name"
        expect_match overview "^  $name  "
        expect_exit 0 chipfs "${words[@]}" --help
        expect_match stdout "^  .*chipfs $name"
        expect_equal "$(sed '/^Example/,$d' stdout | grep '.\{81\}')" '' "the lines past 80 columns"
        expect_error "$([[ $name == fsck ]] && echo 16 || echo 2)" "unknown option.*chipfs $name --help" \
            chipfs "${words[@]}" --no-such-option
    done
    expect_error 2 'a command is missing' chipfs
    expect_error 2 "unknown command 'format'" chipfs format
    expect_error 2 "emu: unknown command 'make'" chipfs emu make
}

test_failure_is_one_line_and_exit_1() {
    local line
    while read -ra line; do
        expect_error 1 'missing' chipfs "${line[@]}"
    done <<'END'
mkfs missing
mount missing missing
umount missing
info missing
extract missing out
scrub missing
wear missing
probe missing
dump missing out
restore missing missing
erase missing --yes
selftest missing
spi missing 9f:3
emu create missing/chip.img --chip XT25W02E
emu stats missing
emu inject missing age --days 1
emu serve missing --serprog 127.0.0.1:0
stress --chip XT25W02E --trace missing
stress merge missing
END
}

test_a_repeated_option_is_never_dropped_in_silence() {
    expect_json '.label == "b"' chipfs mkfs labelled.img --chip XT25W02E --label a --label b --json
    expect_match stderr "warning: --label is given twice, so 'b' counts and not 'a'"
    expect_exit 0 chipfs emu create chip.img --chip XT26G01C --chip XT26G01C --bad-list 3,4 --bad-list 4,9
    expect_equal "$(cat stderr)" ''
    expect_json '.bad_blocks == [3, 4, 9]' chipfs probe chip.img --json
}

test_lost_output_is_a_failure() {
    chipfs chips >/dev/full 2>stderr && fail "it succeeded"
    expect_match stderr 'standard output: No space'
}

test_the_version_names_the_format() {
    expect_exit 0 chipfs --version
    expect_match stdout '^chipfs [0-9]+\.[0-9]+\.[0-9]+ \(format version 2\)$'
}

run_tests
