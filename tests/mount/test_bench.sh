#!/bin/bash
# That the benchmark still runs, on two rows whose counts do not depend on the machine.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/lib.sh"

test_two_rows_meet_their_targets_and_are_drawn() {
    need python3 cc
    expect_exit 0 "$SOURCE_DIR/bench/run" "$CHIPFS" XT25W02E stream-read fill-large --chart chart.svg
    expect_match stdout '^2 of 2 targets met'
    expect_match chart.svg 'fill-large'
}

run_tests
