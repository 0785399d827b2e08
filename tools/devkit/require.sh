#!/bin/sh
# usage: require.sh PACKAGE...
#        require.sh --manages-packages
#
# Succeeds once every Debian PACKAGE is there. On Debian 12 it installs those that are not, and
# elsewhere it names them and fails. The second form only tells which of the two it would do.
set -eu

fail() {
    echo "tools/dev: $*" >&2
    exit 1
}

is_debian_12() (
    release=${PARK_OS_RELEASE:-/etc/os-release}
    [ -r "$release" ] || exit 1
    # shellcheck source=/dev/null
    . "$release"
    [ "${ID-}" = debian ] && [ "${VERSION_ID-}" = 12 ]
)

has_command() {
    [ -n "$(command -v "$1")" ]
}

has_header() {
    echo "#include <$3>" | "$1" -E -x "$2" -
}

# Whether this system has what the package would bring, wherever that came from.
is_provided() {
    case $1 in
    ninja-build) has_command ninja ;;
    musl-dev | musl-tools) has_command musl-gcc ;;
    qemu-user) has_command qemu-aarch64 && has_command qemu-i386 ;;
    wine64) has_command wineserver ;;
    gcc-mingw-w64-x86-64-win32) has_command x86_64-w64-mingw32-gcc-win32 ;;
    libc6-dev-armhf-cross) has_header arm-linux-gnueabihf-gcc c pthread.h ;;
    libc6-dev-riscv64-cross | libc6-dev-s390x-cross | libc6-dev-powerpc-cross)
        has_header "$(echo "$1" | cut -d- -f3)-linux-gnu-gcc" c pthread.h ;;
    gcc-*-linux-gnu*) has_command "${1#gcc-}-gcc" ;;
    libc6-dev) has_header gcc c pthread.h ;;
    libc6-dev-i386-cross) has_header i686-linux-gnu-gcc c pthread.h ;;
    libc6-dev-arm64-cross) has_header aarch64-linux-gnu-gcc c pthread.h ;;
    libclang-rt-14-dev) echo 'int main;' | clang -fsanitize=thread -x c - -o /dev/null ;;
    llvm-14) "$(clang -print-prog-name=llvm-symbolizer)" --version ;;
    libcriterion-dev) pkg-config --exists criterion ;;
    relacy-dev) has_header g++ c++ relacy/relacy.hpp ;;
    libnsync-dev) has_header g++ c++ nsync.h ;;
    libabsl-dev) pkg-config --exists absl_synchronization ;;
    libtbb-dev) pkg-config --exists tbb ;;
    libjemalloc-dev) pkg-config --exists jemalloc ;;
    librust-parking-lot-dev) ls -d /usr/share/cargo/registry/parking_lot-* ;;
    libjemalloc2 | libdebuginfod1) PATH=$PATH:/sbin ldconfig -p | grep "${1%[0-9]}" ;;
    libdw-dev | liburing-dev) pkg-config --exists "${1%-dev}" ;;
    libgc-dev) pkg-config --exists bdw-gc ;;
    libsqlite3-dev) has_header gcc c sqlite3.h ;;
    guile-3.0) has_command guile ;;
    libuv1-dev) pkg-config --exists libuv ;;
    qemu-system-x86) has_command qemu-system-x86_64 ;;
    grub-common) has_command grub-mkrescue ;;
    grub-pc-bin) [ -d /usr/lib/grub/i386-pc ] ;;
    grub-efi-amd64-bin) [ -d /usr/lib/grub/x86_64-efi ] ;;
    ovmf) [ -f /usr/share/ovmf/OVMF.fd ] ;;
    binutils) has_command addr2line ;;
    xz-utils) has_command xz ;;
    abigail-tools) has_command abidiff ;;
    build-essential) has_command dpkg-buildpackage && has_command make ;;
    debhelper) has_command dh ;;
    groff-base) has_command groff ;;
    man-db) has_command man ;;
    *) has_command "$1" ;;
    esac >/dev/null 2>&1
}

is_installed() {
    # shellcheck disable=SC2016 # dpkg-query expands it
    dpkg-query --show --showformat='${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed
}

apt_get() {
    set -- env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=120 "$@"
    [ "$(id -u)" -eq 0 ] || set -- sudo "$@"
    "$@"
}

install_packages() {
    [ "$(id -u)" -eq 0 ] || has_command sudo ||
        fail "packages are missing and there is no sudo; as root, run: apt-get install $*"
    echo "Installing missing packages: $*" >&2
    # The lists may be absent or stale. One broken source fails the update but not the install.
    update_log=$(apt_get update 2>&1) || echo "$update_log" >&2
    if ! install_log=$(apt_get install -y --no-install-recommends "$@" 2>&1); then
        echo "$install_log" >&2
        fail "could not install: $*"
    fi
}

if [ "${1-}" = --manages-packages ]; then
    is_debian_12
    exit
fi

present=is_provided
if is_debian_12; then
    present=is_installed
fi

missing=
for package; do
    "$present" "$package" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

is_debian_12 || fail "please install your system's equivalent of these Debian packages:$missing"
# shellcheck disable=SC2086 # one word for each package
install_packages $missing
