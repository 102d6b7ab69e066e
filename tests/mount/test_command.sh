#!/bin/bash
# The mount and umount commands, and their options.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/lib.sh"

test_it_returns_with_stdio_closed_and_the_volume_ready() {
    new_volume XT25W02E --label 'my <chip>'
    expect_equal "$(mount_chip 2>&1)" '' "the output"
    expect_equal "$(findmnt -rn -o SOURCE,FSTYPE mnt)" "$PWD/chip.img fuse.chipfs"
    expect_json ".label == \"my <chip>\" and .state == \"mounted\" and .mount_point == \"$PWD/mnt\"" \
        chipfs info mnt --json
    expect_json ".free == $(free_bytes)" chipfs info mnt/ --json
    expect_json '.blocks | length == 64' chipfs wear mnt --json
    expect_exit 0 chipfs umount mnt
    expect_equal "$(cat stdout stderr)" '' "the output"
    expect_json '.state == "clean"' chipfs info chip.img --json
}

test_closed_streams_harm_nothing() {
    new_volume XT25W02E
    ! chipfs mkfs chip.img 2>&- || fail "it replaced the volume"
    ! chipfs info chip.img >&- 2>/dev/null || fail "its output was lost, and it succeeded"
    mount_chip <&- >&- 2>&-
    echo kept >mnt/file
    remount
    expect_equal "$(cat mnt/file)" kept
    finish
}

test_signals_unmount_cleanly() {
    local signal
    new_small_volume
    for signal in INT TERM; do
        mount_in_foreground -o commit=3600
        echo "$signal" >mnt/file
        exec 3<mnt/file
        kill "-$signal" "$daemon"
        wait "$daemon"
        exec 3<&-
        ! is_mounted || fail "still mounted after SIG$signal"
        expect_json '.state == "clean"' chipfs info chip.img --json
        mount_chip
        expect_equal "$(cat mnt/file)" "$signal"
        finish
    done
}

test_fusermount_ends_it_too() {
    new_volume XT25W02E
    mount_in_foreground
    echo kept >mnt/file
    fusermount3 -u mnt
    wait "$daemon"
    mount_chip
    expect_equal "$(cat mnt/file)" kept
    chipfs umount chip.img
}

test_open_files_keep_it_mounted_unless_lazy() {
    new_volume XT25W02E
    mount_in_foreground
    exec 3>mnt/file
    expect_error 1 'mnt: busy' chipfs umount mnt
    is_mounted
    expect_error 0 'synced, but not released' chipfs umount --lazy mnt
    echo late >&3
    exec 3>&-
    wait "$daemon"
    mount_chip
    expect_equal "$(cat mnt/file)" late
    finish
}

test_a_detached_mount_leaves_its_successor_alone() {
    new_volume XT25W02E
    chipfs mkfs other.img --chip XT25W02E --quiet
    mount_in_foreground
    exec 3>mnt/file
    expect_exit 0 chipfs umount -l mnt
    chipfs mount other.img mnt 3>&-
    kill "$daemon"
    wait "$daemon"
    expect_equal "$(findmnt -rn -o SOURCE mnt)" "$PWD/other.img"
}

test_a_device_in_use_is_refused() {
    new_volume XT25W02E
    mkdir second
    mount_chip
    expect_error 1 "chip.img: busy: it is mounted at $PWD/mnt" chipfs mount chip.img second
    expect_error 1 'busy' chipfs mount chip.img mnt
    expect_error 1 'busy' chipfs mkfs chip.img --force
    expect_error 1 'busy' chipfs info chip.img
    expect_error 1 'busy' chipfs scrub chip.img
    expect_error 1 'busy' chipfs extract chip.img out
    finish
}

test_bad_input_gets_one_line_and_changes_nothing() {
    local option
    new_volume XT25W02E
    chipfs emu stats chip.img --reset >/dev/null
    expect_error 1 'missing: the mount point does not exist' chipfs mount chip.img missing
    expect_error 1 'not a directory' chipfs mount chip.img chip.img
    expect_error 2 'DIR is missing' chipfs mount chip.img
    expect_error 2 "unknown mount option 'fast'" mount_chip -o ro,fast
    expect_error 2 'greedy' mount_chip -o gc=best
    expect_error 2 'cannot be remounted' mount_chip -o remount,ro
    for option in commit commit=-1 commit=soon uid=no-such-user gid= umask=8 umask=1000 cache=0 cache=2G \
        blocks=5 patrol=nan ro=1; do
        expect_error 2 "${option%%=*}" mount_chip -o "$option"
    done
    expect_error 1 'missing.so' mount_chip -o plugin=missing.so
    expect_error 1 'chip.img' mount_chip -o record=chip.img
    expect_json '.programs + .erases == 0' chipfs emu stats chip.img --json
    chipfs emu create blank.img --chip XT25W02E >/dev/null
    expect_error 1 "not formatted; run 'chipfs mkfs'" chipfs mount blank.img mnt
    expect_error 1 'no chipfs volume is mounted there' chipfs umount mnt
    expect_error 1 'no chipfs volume is mounted there' chipfs info mnt
    ! is_mounted || fail "something was mounted"
}

test_it_takes_what_mount_8_passes() {
    new_volume XT25W02E
    "${CHIPFS%/*}/mount.chipfs" chip.img mnt -s -n -v -o rw,noexec,nosuid,nodev,noatime,user,nofail,x-a.b=c,odd
    expect_match <(findmnt -rn -o OPTIONS mnt) '^rw,nosuid,nodev,noexec,noatime'
    "${CHIPFS%/*}/umount.fuse.chipfs" mnt -n -t fuse.chipfs
    mount_chip -o rw,commit=1 -o ro,commit=2 2>stderr
    expect_match stderr 'rw is overruled'
    expect_match stderr "commit= is given twice, so '2' counts and not '1'"
    expect_match <(findmnt -rn -o OPTIONS mnt) '^ro,'
    finish
}

test_odd_paths_stay_paths() {
    local image=$'a,allow_other b\\\n.img' directory=$'-m n\nt,'
    chipfs mkfs "$image" --chip XT25W02E --quiet
    mkdir -- "$directory"
    chipfs mount -- "$image" "$directory"
    expect_match <(findmnt -rn -o OPTIONS -M "./$directory") 'default_permissions$'
    expect_error 1 'busy: it is mounted at' chipfs info "$image"
    chipfs umount -- "$directory"
}

test_uid_gid_and_umask_change_what_is_shown_and_not_what_is_stored() {
    local me
    me=$(id -u):$(id -g)
    mkdir -p tree/folder mnt
    touch tree/secret tree/program
    chmod 600 tree/secret
    chmod 700 tree/program tree/folder
    chipfs mkfs chip.img --chip XT25W02E --from tree --owner 7:8 --quiet
    mount_chip -o "uid=${me%:*},gid=${me#*:},umask=027"
    expect_equal "$(stat -c '%a %u:%g' mnt/secret mnt/program mnt/folder | xargs)" "640 $me 750 $me 750 $me"
    echo edit >mnt/secret
    touch mnt/new
    chown "$me" mnt/new mnt/secret
    remount
    expect_equal "$(stat -c '%a %u:%g' mnt/secret)" '600 7:8'
    expect_equal "$(stat -c '%u:%g' mnt/new)" '7:8'
    finish
}

test_a_recorded_trace_replays_in_the_lab() {
    new_small_volume
    mount_chip -o 'record=my\,trace,gc=greedy,placement=single,wear=dynamic,refresh=off,cache=64K'
    noise 400000 >mnt/file
    finish
    expect_json '.runs[0].host_writes >= 195 and .runs[0].lost == 0' \
        chipfs stress --chip XT26G01C --trace my,trace --json
}

test_looking_costs_no_program_and_cached_reads_no_chip_access() {
    local reads
    new_small_volume
    mount_chip
    sample_tree mnt/tree
    chipfs umount mnt
    chipfs emu stats chip.img --reset >/dev/null
    mount_chip -o patrol=0
    listing mnt >first
    reads=$(chip_stat chip.img reads)
    listing mnt | cmp - first
    expect_equal "$(chip_stat chip.img reads)" "$reads" reads
    expect_equal "$(chip_stat chip.img programs)" 0 programs
    finish
}

# A stopped process stands for a chip that takes for ever.
test_stat_and_cached_reads_do_not_wait_for_the_chip() {
    local code=0
    new_volume XT25W02E
    mount_in_foreground
    mkdir mnt/folder
    seq 5000 | tee file >mnt/folder/file
    cmp file mnt/folder/file
    stat mnt mnt/folder mnt/folder/file >/dev/null
    exec 3<mnt/folder/file
    kill -STOP "$daemon"
    timeout -s KILL 30 sh -c 'stat mnt/folder/file >/dev/null && cmp file -' <&3 || code=$?
    kill -CONT "$daemon"
    exec 3<&-
    expect_equal "$code" 0 "the exit code"
    finish
}

run_tests
