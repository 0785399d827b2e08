#!/bin/sh
# Usage: record_release.sh VERSION [CHECKOUT]
# Keeps the C headers of a checkout, without their comments, for tests/adopt/test_releases.py.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
version=${1:?usage: record_release.sh VERSION [CHECKOUT]}
checkout=${2:-$here/../..}
record=$here/releases/$version.inc
if [ -e "$record" ]; then
    echo "record_release.sh: $record exists, and a release never changes" >&2
    exit 1
fi
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

"$checkout/tools/dev" amalgamate --output "$scratch" >/dev/null
{
    echo "/* The C headers of libpark $version, commit $(git -C "$checkout" rev-parse --short HEAD)." \
        "Made by record_release.sh: do not edit. */"
    sed '/^#if defined(__cplusplus) && defined(PARK_WITH_CXX)$/,$d' "$scratch/park.h" |
        sed -e ':join' -e '/\\$/{N;s/ *\\\n */ /;b join' -e '}' |
        gcc -w -fpreprocessed -dD -E -P -x c -
} >"$scratch/record"
mv "$scratch/record" "$record"
