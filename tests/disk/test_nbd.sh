#!/bin/bash
# The plug-in in the real nbdkit, under real clients, on Unix sockets in the test's own folder.
# shellcheck disable=SC2016 # nbdkit sets $uri
# shellcheck source=tests/cli/lib.sh
source "$(dirname "$0")/../cli/lib.sh"
# shellcheck source=tests/disk/lib.sh
source "$(dirname "$0")/lib.sh"

make_disk() {
    chipfs mkfs chip.img --chip XT26G01C --blocks 0:96 --disk --quiet "$@"
}

# kill_after PARAMETER COMMAND...: nbdkit is killed while qemu-io, stopped after its commands, is still connected.
kill_after() {
    local server client command commands=()
    for command in "${@:2}" "sigraise $(kill -l STOP)"; do commands+=(-c "$command"); done
    rm -f socket pid
    "${NBDKIT[@]}" --exit-with-parent -U socket -P pid "$PLUGIN" device=chip.img "$1" &
    server=$!
    wait_for test -s pid
    qemu-io -f raw -t writeback -d unmap "${commands[@]}" 'nbd+unix:///?socket=socket' >io.log &
    client=$!
    wait_for grep -q '^State:.T' "/proc/$client/status"
    kill -KILL "$server"
    wait "$server" 2>/dev/null || true
    kill -KILL "$client"
    wait "$client" 2>/dev/null || true
}

test_all_that_the_size_promises_can_be_written_again_and_again() {
    local size round
    make_disk --label bench
    size=$(chipfs info chip.img --json | jq .size)
    expect_json ".exports[0] | .\"export-size\" == $size and .description == \"bench\" and .can_flush and .can_fua
        and .can_trim and .can_zero and .can_multi_conn and .block_size_minimum == 1" serve 'nbdinfo --json "$uri"'
    for round in 1 2; do
        noise "$size" "$round" >data
        serve 'nbdcopy data "$uri"'
    done
    serve 'nbdcopy "$uri" -' | cmp - data
    expect_json '.type == "disk" and .label == "bench" and .free == 0 and .state == "clean"' chipfs info chip.img --json
    expect_json ".lost == 0 and .pages >= $size / 2048" chipfs scrub chip.img --json
    expect_json '.erase_max > 0' chipfs wear chip.img --json
    expect_equal "$(cat stderr)" '' "what wear says"
    expect_sound chip.img
}

test_any_alignment_works_and_trimmed_bytes_are_zeros() {
    make_disk
    io 'write -P 1 0 1M' 'write -P 2 1001 4099' 'discard 20001 30000' 'write -z 70001 7' 'write -z -u 512k 256k'
    io 'read -P 1 0 1001' 'read -P 2 1001 4099' 'read -P 1 5100 14901' 'read -P 0 20001 30000' 'read -P 1 50001 20000' \
        'read -P 0 70001 7' 'read -P 1 70008 1' 'read -P 0 512k 256k' 'read -P 0 1M 1M'
    expect_json 'any(.[]; .offset == 524288 and .length == 262144 and .type == 3)' serve 'nbdinfo --map --json "$uri"'
}

test_fio_reads_back_what_it_wrote() {
    fio --enghelp=nbd >/dev/null 2>&1 || skip "fio has no nbd engine"
    make_disk
    serve 'fio --name=a --ioengine=nbd --uri="$uri" --size=3m --rw=randwrite --bsrange=512-32k --iodepth=4 \
        --verify=crc32c --verify_fatal=1 >fio.log' gc=greedy placement=single record=pages.log
    expect_json '.trace.writes > 1500' chipfs stress --chip XT26G01C --blocks 96 --warm-up 0 --trace pages.log --json
    expect_sound chip.img
}

test_flush_fua_and_the_timer_each_commit() {
    make_disk
    io 'write -P 1 0 64k'
    kill_after commit=3600 'write -P 2 0 4k' 'discard 8k 8k' flush 'write -P 9 20k 4k'
    expect_json '.state == "cut"' chipfs info chip.img --json
    kill_after commit=3600 'write -f -P 3 4k 4k'
    kill_after commit=0.05 'write -P 4 16k 4k' 'sleep 700'
    io 'read -P 2 0 4k' 'read -P 3 4k 4k' 'read -P 0 8k 8k' 'read -P 4 16k 4k' 'read -P 1 20k 44k'
    expect_sound chip.img
}

# debugfs changes a copy, and the blocks that differ go to the disk behind ext4's own journal, as the kernel sends them.
test_ext4_passes_e2fsck_after_cuts() {
    need mke2fs e2fsck debugfs python3
    make_disk --size 6M
    mke2fs -q -t ext4 -b 1024 -O '^metadata_csum' old.ext4 6M >/dev/null
    serve 'nbdcopy old.ext4 "$uri"'
    noise 200000 >payload
    python3 "$SOURCE_DIR/tests/disk/journal_update.py" old.ext4 payload >update.io
    cp chip.img before.img
    chipfs emu stats chip.img --reset >/dev/null
    serve 'qemu-io -f raw -t writeback "$uri" <update.io' >/dev/null
    local after all found=''
    all=$(chipfs emu stats chip.img --json | jq '.programs + .erases')
    for after in $((all / 2)) $(seq $((all - 30)) 5 "$all"); do
        cp before.img chip.img
        chipfs emu inject chip.img power-cut --after "$after" --seed "$after"
        serve 'qemu-io -f raw -t writeback "$uri" <update.io' >/dev/null 2>&1 || true
        chipfs emu inject chip.img disarm
        serve 'nbdcopy "$uri" found.ext4'
        e2fsck -p -E journal_only found.ext4 >/dev/null
        e2fsck -fn found.ext4 >e2fsck.log 2>&1 || fail "after $after operations: $(cat e2fsck.log)"
        debugfs -R 'cat payload' found.ext4 >copy 2>/dev/null
        if [[ -s copy ]]; then cmp copy payload && found+=1; else found+=0; fi
        expect_sound chip.img
    done
    [[ $found =~ ^0+11+$ ]] || fail "the file came and went as $found"
}

test_a_lost_page_is_an_error_until_fsck_gives_it_up() {
    make_disk --no-parity
    { noise 8192 && echo MARKER && noise 400000 1; } >data
    serve 'nbdcopy data "$uri"'
    chipfs scrub chip.img >/dev/null
    inject_at_marker chip.img destroy
    expect_exit 1 serve 'qemu-io -f raw "$uri" -c "read 8k 512"'
    expect_match stdout 'Input/output error'
    expect_exit 4 chipfs fsck -p chip.img
    expect_match stdout 'lost-data: bytes 8192-10239, block'
    expect_exit 1 chipfs fsck -y chip.img
    dd if=/dev/zero of=data bs=2k seek=4 count=1 conv=notrunc status=none
    serve 'nbdcopy "$uri" copy'
    cmp -n "$(stat -c %s data)" copy data
    expect_sound chip.img
}

test_one_copy_of_the_header_is_enough() {
    make_disk --no-parity --label MARKER
    io 'write -P 7 0 1M'
    inject_at_marker chip.img destroy
    io 'read -P 7 0 1M'
    expect_exit 1 chipfs fsck -p chip.img
    expect_sound chip.img
    io 'read -P 7 0 1M'
}

test_a_redundant_disk_outlives_a_block() {
    make_disk --redundant
    io 'write -P 1 0 2M' 'write -P 2 64k 4k'
    destroy_fullest_block chip.img
    io 'read -P 1 0 64k' 'read -P 2 64k 4k' 'read -P 1 68k 1980k'
    expect_sound chip.img
}

test_read_only_writes_nothing() {
    make_disk
    kill_after commit=5 'write -f -P 1 0 4k'
    chipfs emu stats chip.img --reset >/dev/null
    serve 'nbdinfo --is read-only "$uri" && nbdcopy "$uri" null:' -r
    expect_json '.programs + .erases == 0' chipfs emu stats chip.img --json
    cp chip.img before.img
    serve 'nbdinfo --is read-only "$uri"' ro=true
    cmp chip.img before.img
}

test_each_kind_of_volume_says_what_it_is() {
    make_disk
    mkdir mnt
    [[ ! -w /dev/fuse ]] || expect_error 1 "is a disk.*nbdkit chipfs device=chip.img" chipfs mount chip.img mnt
    expect_error 1 'is a disk' chipfs extract chip.img out
    expect_error 1 'already hold a chipfs volume' make_disk
    expect_error 1 'KiB at most' make_disk --size 1G --force
    expect_error 2 'do not go together' make_disk --from mnt
    expect_error 1 'gc= is given twice' serve true gc=fifo gc=greedy
    expect_error 1 "unknown parameter 'speed'" serve true speed=1
    expect_exit 1 serve "$CHIPFS scrub chip.img"
    expect_match stderr 'busy|in use'
    chipfs mkfs chip.img --blocks 0:96 --force --quiet
    expect_error 1 'no disk.*mkfs --disk' serve true
}

run_tests
