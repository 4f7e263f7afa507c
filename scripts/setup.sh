#!/bin/sh
# Installs whatever is missing for the demo and the tests, on Debian or Ubuntu.
set -eu
venv=$1
# QGIS's bindings belong to the system's Python, which may not be the first on PATH.
python=/usr/bin/python3

missing=
for package in qgis python3-qgis python3-numba python3-scipy python3-matplotlib python3-venv \
    xvfb xauth poppler-utils; do
    dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
        missing="$missing $package"
done
if [ -n "$missing" ]; then
    [ "$(id -u)" -eq 0 ] && as_root= || as_root=sudo
    echo "Installing$missing"
    $as_root apt-get update -qq || echo "Some package lists did not update; trying anyway."
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $missing
fi

if ! cmp -s scripts/requirements.txt "$venv/requirements.txt"; then
    $python -m venv --system-site-packages "$venv"
    "$venv/bin/python" -m pip install -q -r scripts/requirements.txt
    cp scripts/requirements.txt "$venv/requirements.txt"
fi
