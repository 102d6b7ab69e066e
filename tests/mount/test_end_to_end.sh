#!/bin/bash
# A whole XT26G01C, used as a disk would be.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/lib.sh"

test_a_real_tree_survives_a_remount() {
    [[ -d /usr/include/linux ]] || skip "there is no /usr/include/linux"
    new_volume XT26G01C
    mount_chip
    cp -a /usr/include/linux mnt/
    cp -a /usr/include/linux reference
    remount
    diff -r /usr/include/linux mnt/linux
    expect_same_tree reference mnt/linux
    finish
}

# slice N: 1 MiB of the file `pool`, different for each N.
slice() {
    dd if=pool iflag=skip_bytes skip=$(($1 * 4099)) bs=1M count=1 status=none
}

test_five_times_the_chip_passes_through_it_two_thirds_full() {
    local files=86 rewrites=640 version=() i file
    chipfs emu create chip.img --chip XT26G01C --bad-blocks 20 --seed 7 >/dev/null
    new_volume XT26G01C
    noise $((5 << 20)) >pool
    mount_chip
    RANDOM=1
    for ((i = 0; i < files + rewrites; i++)); do
        file=$((i < files ? i : RANDOM % files))
        version[file]=$i
        # Half are replaced, and half are overwritten in place.
        if ((i % 2)); then slice "$i" >"mnt/$file"; else slice "$i" 1<>"mnt/$file"; fi
    done
    remount
    for ((file = 0; file < files; file++)); do
        slice "${version[file]}" | cmp - "mnt/$file"
    done
    expect_json '.bad_factory == 20 and .bad_grown == 0' chipfs wear mnt --json
    finish
    (($(chip_stat chip.img programs) * 2048 >= 5 * 128 << 20)) || fail "too little reached the chip"
}

run_tests
