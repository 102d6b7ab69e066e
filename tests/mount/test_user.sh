#!/bin/bash
# Mounting without root. Root plays the user `nobody`, in a mount namespace with a /dev/fuse of its own,
# so that the machine's stays as it is. Any other user has shown it in every test of this folder.
if ((EUID == 0)) && [[ ${1:-} != inside ]] && unshare --mount true 2>/dev/null; then
    exec unshare --mount bash "$0" inside
fi
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/lib.sh"

[[ ${1:-} == inside ]] || skip "it takes root, and a mount namespace"
need setpriv
[[ -e /etc/mtab ]] || skip "fusermount3 needs /etc/mtab; link it to /proc/self/mounts"
# This namespace's copies of other mounts would keep their devices busy.
umount --all --lazy --internal-only --types fuse.chipfs

as_user() {
    setpriv --reuid 65534 --regid 65534 --clear-groups "$@"
}

# set_up MODE: of /dev/fuse. The checkout may be closed to the user, so the program is copied.
set_up() {
    mkdir dev mnt
    mount -t tmpfs none dev
    cp -a /dev/fuse dev/fuse
    chmod "$1" dev/fuse
    mount --bind dev/fuse /dev/fuse
    umount dev
    cp "$CHIPFS" chipfs
    chown 65534 . mnt
    chmod 755 . chipfs
    as_user ./chipfs mkfs chip.img --chip XT25W02E --quiet
}

test_a_user_mounts_writes_and_unmounts() {
    set_up 666
    as_user ./chipfs mount chip.img mnt
    as_user sh -c 'echo mine >mnt/file'
    expect_json '.inodes == 2' as_user ./chipfs info mnt --json
    expect_error 1 'mnt: busy: a program' as_user env -C mnt ../chipfs umount "$PWD/mnt"
    as_user ./chipfs umount mnt
    as_user ./chipfs mount chip.img mnt
    expect_equal "$(as_user cat mnt/file)" mine
    finish
}

test_a_closed_dev_fuse_is_explained() {
    set_up 600
    expect_error 1 '/dev/fuse: not open to this user' as_user ./chipfs mount chip.img mnt
}

test_fusermount_s_refusal_is_one_line() {
    set_up 666
    mkdir not-mine
    expect_error 1 'not-mine: cannot mount: .*no write access' as_user ./chipfs mount chip.img not-mine
}

test_a_failed_unmount_is_not_called_busy() {
    set_up 666
    as_user ./chipfs mount chip.img mnt
    printf '#!/bin/sh\necho "fusermount3: out of order" >&2\nexit 1\n' >fusermount3
    chmod 755 fusermount3
    expect_error 1 'cannot unmount: fusermount3: out of order' as_user env PATH="$PWD" ./chipfs umount mnt
    finish
}

test_an_image_that_may_not_be_written_mounts_read_only() {
    set_up 666
    chmod 444 chip.img
    expect_error 0 'mounting read-only' as_user ./chipfs mount chip.img mnt
    expect_error 1 'Read-only' as_user touch mnt/file
    as_user ./chipfs umount mnt
}

test_permissions_hold_for_other_users() {
    set_up 666
    mount_chip
    expect_error 2 'Permission denied' as_user ls mnt
    remount -o allow_other
    echo secret >mnt/secret
    chmod 600 mnt/secret
    setfattr -n trusted.key -v 1 mnt
    install -m 4777 /dev/null mnt/setuid
    expect_error 1 'Permission denied' as_user cat mnt/secret
    expect_equal "$(as_user getfattr -m - mnt)" '' "what a user sees of trusted attributes"
    as_user sh -c 'echo changed >mnt/setuid'
    expect_equal "$(stat -c %a mnt/setuid)" 777 "the mode after another user's write"
    expect_error 1 'only root, or the user who mounted it' as_user ./chipfs umount mnt
    expect_error 1 'does not answer this user' as_user ./chipfs info mnt
    finish
}

run_tests
