# shellcheck shell=bash
# What the scripts share. Sourcing it sets ROOT to the top of the checkout.
set -euo pipefail

ROOT=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
PATH=$PATH:/usr/sbin:/sbin

die() {
    echo "${0##*/}: $*" >&2
    exit 1
}

step() {
    printf '\n== %s\n' "$*"
}

# quietly COMMAND...: shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) && return
    echo "$output" >&2
    die "'$*' failed"
}

is_debian() {
    command -v apt-get >/dev/null && command -v dpkg-query >/dev/null
}

# is_present PACKAGE PROBE: see packages.txt.
is_present() {
    if is_debian; then
        [[ $(dpkg-query -W -f '${db:Status-Status}\n' "$1" 2>/dev/null) =~ (^|$'\n')installed ]]
    elif [[ $2 == pc:* ]]; then
        pkg-config --exists "${2#pc:}" 2>/dev/null
    else
        [[ $2 == - ]] || command -v "$2" >/dev/null
    fi
}

apt_install() {
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=600 -o Acquire::Retries=3)
    if ((EUID != 0)); then
        command -v sudo >/dev/null || die "packages are missing and there is no sudo; as root, run: apt-get install $*"
        apt=(sudo "${apt[@]}")
    fi
    step "Installing $*"
    # One source that is down need not stop us: the install says whether it mattered.
    "${apt[@]}" update || true
    "${apt[@]}" install -y --no-install-recommends "$@" || die "could not install packages; as root, run: apt-get install $*"
}

# install_packages GROUP...: those of packages.txt that are missing.
install_packages() {
    local group package probe missing=()
    while read -r group package probe; do
        [[ -n $group && " $* " == *" $group "* ]] || continue
        is_present "$package" "$probe" || missing+=("$package")
    done <"$ROOT/scripts/packages.txt"
    ((${#missing[@]})) || return 0
    is_debian || die "install what your distribution calls these Debian packages, then run this again: ${missing[*]}"
    apt_install "${missing[@]}"
}

# configure FOLDER [CMAKE_OPTION...]: a folder that is already configured keeps its generator.
configure() {
    local folder=$1
    shift
    [[ -e $folder/CMakeCache.txt ]] || set -- -G Ninja "$@"
    quietly cmake -S "$ROOT" -B "$folder" "$@"
}

# build FOLDER [CMAKE_OPTION...]
build() {
    configure "$@"
    quietly cmake --build "$1" --parallel "$(nproc)"
}

# Leaves the optimised program at build/chipfs.
build_program() {
    step "Building build/chipfs"
    configure "$ROOT/build" -DCHIPFS_SANITIZE=OFF
    quietly cmake --build "$ROOT/build" --parallel "$(nproc)" --target chipfs
}

# in_ci: whether a test that cannot run is a failure.
in_ci() {
    [[ -n ${CI:-} && $CI != false ]]
}
