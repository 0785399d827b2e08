#!/bin/sh
# Builds the Rust loops offline, against the crates that the distribution has installed.
# usage: build.sh CARGO RUSTC REGISTRY SCRATCH_DIR OUTPUT SOURCE...
set -eu
cargo=$1 rustc=$2 registry=$3 scratch=$4 output=$5
shift 5

# Cargo writes its lock file beside the manifest, so it gets a copy of the sources. An old lock
# file could name crates that an upgrade has replaced.
mkdir -p "$scratch"
cp "$@" "$scratch"
rm -f "$scratch/Cargo.lock"
RUSTC=$rustc "$cargo" build --quiet --release --offline \
    --manifest-path "$scratch/Cargo.toml" --target-dir "$scratch/target" \
    --config 'source.crates-io.replace-with="installed"' \
    --config "source.installed.directory=\"$registry\""
cp "$scratch/target/release/libparking_lot_loops.a" "$output"
