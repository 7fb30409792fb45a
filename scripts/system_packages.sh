#!/bin/sh
# Installs those of the named Debian packages that are missing, as root or through a sudo that asks no password.
# Fails, with the command to run by hand, where it may not.
set -eu
missing=
for package in "$@"; do
    dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q "ok installed" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

sudo=$([ "$(id -u)" = 0 ] || echo "sudo -n")
if command -v apt-get >/dev/null && $sudo true 2>/dev/null; then
    echo "Installing system packages:$missing"
    $sudo apt-get update -qq &&
        $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null &&
        exit 0
fi
echo "System packages are missing. On Debian or Ubuntu: sudo apt-get install$missing" >&2
exit 1
