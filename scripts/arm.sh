#!/usr/bin/env bash
# Runs a cargo command for AArch64, under QEMU's model $QEMU_CPU, on Debian. It installs Debian's
# cross toolchain if that is missing, which takes root.
set -euo pipefail
target=aarch64-unknown-linux-gnu
if ! [ -d /usr/lib/rustlib/$target ] || ! command -v qemu-aarch64 aarch64-linux-gnu-gcc > /dev/null; then
    sudo=$([ "$(id -u)" = 0 ] || echo sudo)
    $sudo dpkg --add-architecture arm64
    $sudo apt-get update -qq
    $sudo apt-get install -y -qq --no-install-recommends rustc-web libstd-rust-web-dev:arm64 \
        gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
fi
export RUSTC=/usr/bin/rustc CARGO_BUILD_TARGET=$target CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-target/arm}"
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
# No -L: the cross package's loader would meet the C library of arm64, and hang on the first thread.
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=qemu-aarch64
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUSTFLAGS="-D warnings"
exec cargo "$@"
