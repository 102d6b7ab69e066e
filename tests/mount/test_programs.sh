#!/bin/bash
# Ordinary programs at work on a mount.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/lib.sh"

start() {
    need "$@"
    new_volume XT26G01C --blocks 0:400
    mount_chip
}

fio_jobs() {
    fio --directory=mnt --size=3m --rw=randwrite --verify=crc32c --verify_fatal=1 --verify_state_save=0 \
        --fallocate=truncate --output=fio.log "$@" \
        --name=unaligned --bsrange=513-64k --bs_unaligned \
        --name=mapped --ioengine=mmap --bs=4k \
        --name=compressible --rw=write --bs=128k --buffer_compress_percentage=60 --buffer_compress_chunk=4k \
        --name=synced --size=512k --bs=4k --fsync=4 || fail "fio: $(cat fio.log)"
}

test_fio_verifies_what_it_wrote() {
    start fio
    fio_jobs
    remount
    fio_jobs --verify_only
    finish
}

# fill_database FILE JOURNAL_MODE
fill_database() {
    local round
    {
        echo "pragma journal_mode = $2; create table t(k integer primary key, v); create index i on t(v);"
        for round in {1..40}; do
            echo "insert into t(v) select printf('%d %.*c', value * 7919 % 1000, value * 3, 'x') from generate_series(1, 100);"
            echo "update t set v = v || 'y' where k % 17 = $round % 17; delete from t where k % 41 = $round;"
        done
        echo 'vacuum;'
    } | sqlite3 -bail "$1" >/dev/null
}

test_sqlite_in_rollback_and_wal_mode() {
    local mode
    start sqlite3
    for mode in delete wal; do
        fill_database "mnt/$mode.db" "$mode"
    done
    fill_database reference.db off
    remount
    for mode in delete wal; do
        expect_equal "$(sqlite3 "mnt/$mode.db" 'pragma journal_mode; pragma integrity_check' | xargs)" "$mode ok"
        expect_equal "$(sqlite3 "mnt/$mode.db" .sha3sum)" "$(sqlite3 reference.db .sha3sum)" "the rows"
    done
    finish
}

test_git_clones_packs_and_checks() {
    local folder
    start git
    export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1 EMAIL=test@example.org
    export GIT_AUTHOR_NAME=test GIT_COMMITTER_NAME=test
    git init -q -b main origin
    for folder in base cli fs ftl; do
        cp -r "$SOURCE_DIR/$folder" origin/
        git -C origin add -A
        git -C origin commit -qm "$folder"
    done
    git clone -q origin mnt/clone
    git -C mnt/clone checkout -q HEAD~3
    git -C mnt/clone checkout -q main
    git -C mnt/clone gc -q
    remount
    git -C mnt/clone fsck --full --strict
    expect_equal "$(git -C mnt/clone status --porcelain)" '' "git's status"
    diff -r -x .git origin mnt/clone
    finish
}

test_rsync_has_nothing_to_do_the_second_time() {
    start rsync setfattr
    sample_tree tree
    cp -r "$SOURCE_DIR/fs" tree/
    setfattr -n user.colour -v blue tree/a/noise tree/a || skip "the host's filesystem has no user attributes"
    rsync -aHX --modify-window=-1 tree/ mnt/copy/
    remount
    expect_equal "$(rsync -aHXci --modify-window=-1 tree/ mnt/copy/)" '' "the second pass"
    expect_equal "$(getfattr --only-values -n user.colour mnt/copy/hard)" blue
    finish
}

test_tar_cp_and_the_compiler() {
    start tar cc
    sample_tree tree
    tar -c --format=posix -S tree | tar -xp --warning=no-timestamp -C mnt
    cp -a mnt/tree mnt/copy
    echo 'int main(void) { return 42; }' >mnt/answer.c
    cc -o mnt/answer mnt/answer.c
    remount
    expect_exit 42 mnt/answer
    expect_same_tree tree mnt/copy
    finish
}

test_stress_ng_runs_its_filesystem_stressors_all_at_once() {
    start stress-ng
    stress-ng --temp-path mnt --verify --timeout 60 \
        --dentry 1 --dentry-ops 1000 --dentries 500 --dir 1 --dir-ops 1000 --dir-dirs 200 \
        --rename 2 --rename-ops 2000 --link 1 --link-ops 1 --symlink 1 --symlink-ops 1 \
        --hdd 1 --hdd-bytes 2m --hdd-ops 200 --seek 1 --seek-size 2m --seek-ops 500 \
        --chmod 2 --chmod-ops 20 --utime 1 --utime-ops 200 --flock 2 --flock-ops 500 \
        --lockf 1 --lockf-ops 200 --mknod 1 --mknod-ops 300 --xattr 1 --xattr-ops 1 >log 2>&1 ||
        fail "stress-ng: $(cat log)"
    # It can print a failure and still exit 0.
    ! grep -E 'fail:|error:' log || fail "stress-ng complained"
    expect_equal "$(ls -A mnt)" '' "what it left"
    finish
}

run_tests
