#!/bin/bash
# The lab and the soak on an FTL that was broken on purpose: see tests/cuts/broken/ftl.c.
# shellcheck source=tests/cli/lib.sh
source "$(dirname "$0")/../cli/lib.sh"

lab=("$CHIPFS_BUILD/chipfs_broken" stress --chip XT26G01C --blocks 32 --fill 0.5 --commit 4 --warm-up 2000
    --power-cuts 20 --json)

test_the_lab_reports_each_fault() {
    expect_json '.runs[0].lost == 0' "${lab[@]}"
    local fault
    for fault in atomicity durability cleaning; do
        CHIPFS_BREAK=$fault expect_exit 1 "${lab[@]}"
        expect_match stderr '[1-9][0-9]* pages lost'
        expect_equal "$(jq '.runs[0].lost > 0' stdout)" true "losses with broken $fault"
    done
}

test_the_soak_reports_each_fault() {
    local fault
    for fault in atomicity durability cleaning; do
        CHIPFS_BREAK=$fault ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 expect_exit 1 "$CHIPFS_BUILD/soak_broken"
        expect_match stderr 'in this case: .*, cut [0-9]+'
    done
}

run_tests
