# shellcheck shell=bash
# What scripts/wheel and scripts/package share. It reads their one flag, and sets `profile` and `folder`.
# On Linux, it starts the script again for glibc 2.17, unless a flag or CARGO_BUILD_TARGET says otherwise.
case "${1:-}" in
    "" | --native) profile=release folder=release ;;
    --debug) profile=dev folder=debug ;;
    *) echo "usage: $0 [--native | --debug]" >&2 && exit 2 ;;
esac
root=$(cd "$(dirname "$0")/.." && pwd)
if [ $# = 0 ] && [ "$(uname -s)" = Linux ] && [ -z "${CARGO_BUILD_TARGET:-}" ]; then
    exec "$root/scripts/for-target" "$(uname -m)-unknown-linux-gnu" "$root/scripts/${0##*/}"
fi
cd "$root" || exit
folder=${CARGO_TARGET_DIR:-$root/target}/${CARGO_BUILD_TARGET:+$CARGO_BUILD_TARGET/}$folder
mkdir -p "$folder"
folder=$(cd "$folder" && pwd)
