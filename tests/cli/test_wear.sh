#!/bin/bash
# shellcheck source=tests/cli/lib.sh
source "$(dirname "$0")/lib.sh"

on_terminal() {
    python3 -c 'import pty, sys; pty.spawn(sys.argv[1:])' env TERM=xterm "$@" </dev/null
}

test_the_four_forms() {
    chipfs emu create chip.img --chip XT26G01C --bad-list 5,9 >/dev/null
    chipfs mkfs chip.img --blocks 0:64 --label '<b>&' >/dev/null
    expect_json '.bad_factory == 2 and .bad_grown == 0 and .blocks[5].state == "bad-factory" and
        .verdict == "healthy" and .refreshes == 0 and .rebuilt == 0 and .write_amplification > 1 and
        .erase_min <= .erase_mean and .erase_mean <= .erase_max' chipfs wear chip.img --json
    expect_equal "$(jq -c '[.blocks[].erases]' stdout)" "$(chipfs emu stats chip.img --json | jq -c '.erase_counts[:64]')"
    expect_exit 0 chipfs wear chip.img --csv
    expect_match stdout '^9,0,bad-factory,'
    expect_exit 0 chipfs wear chip.img
    expect_match stdout '^Healthy: '
    expect_exit 0 chipfs wear chip.img --html wear.html
    expect_match wear.html '<h1>XT26G01C <span>&lt;b&gt;&amp;</span></h1>'
}

test_an_emulated_chip_is_held_to_its_own_rating() {
    chipfs mkfs usual.img --chip XT26G01C --blocks 0:32 >/dev/null
    expect_json '.endurance == 50000 and .endurance_assumed' chipfs wear usual.img --json
    chipfs emu create frail.img --chip XT25W02E --endurance 10 >/dev/null
    chipfs mkfs frail.img >/dev/null
    # mkfs erases each of the 64 sectors once, and those that it opens again: each of them adds 0.0016.
    expect_json '.endurance == 10 and (.endurance_assumed | not) and (.life_used - 0.1 | fabs) < 0.005' \
        chipfs wear frail.img --json
}

test_colour_only_where_it_is_wanted() {
    chipfs mkfs chip.img --chip XT25W02E >/dev/null
    expect_equal "$(chipfs wear chip.img | grep -c $'\e')" 0
    expect_equal "$(on_terminal NO_COLOR=1 "$CHIPFS" wear chip.img | grep -c $'\e')" 0
    on_terminal NO_COLOR= "$CHIPFS" wear chip.img >coloured
    expect_match coloured $'\e.*Healthy'
}

test_a_live_mount() {
    need_fuse
    chipfs mkfs chip.img --chip XT25W02E --label live >/dev/null
    mkdir mnt
    chipfs mount chip.img mnt
    noise 50000 | dd of=mnt/file conv=fsync status=none
    expect_json '.label == "live" and .host_bytes >= 50000' chipfs wear mnt --json
    expect_error 1 'the chip itself' chipfs wear mnt --html chip.img
    chipfs umount mnt
    expect_sound chip.img
}

test_bad_input() {
    chipfs emu create chip.img --chip XT25W02E >/dev/null
    expect_error 1 'not formatted' chipfs wear chip.img
    chipfs mkfs chip.img >/dev/null
    expect_error 2 'csv' chipfs wear chip.img --json --csv
    expect_error 1 'mount' chipfs wear .
    expect_error 1 'the chip itself' chipfs wear chip.img --html ./chip.img
    expect_error 1 'missing/wear.html: No such' chipfs wear chip.img --html missing/wear.html
    expect_error 1 'No space' chipfs wear chip.img --html /dev/full
    expect_sound chip.img
}

run_tests
