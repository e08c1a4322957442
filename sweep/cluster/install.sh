#!/bin/bash
# Installs the checkout that `ray up` copied to this machine. Usage: install.sh head|worker
set -euo pipefail
cd ~/sensor-sweep

# The launcher's rsync never deletes, and a module that the checkout has lost would make this another build.
# So each install gives all files the time of `stamp`: those that still have it were not sent again.
if [[ -e stamp ]]; then
  find source -type f -print0 | while IFS= read -rd '' file; do
    [[ $file -nt stamp || $file -ot stamp ]] || rm -- "$file"
  done
fi
touch stamp
find source -type f -exec touch -r stamp {} +

if [[ ! -x venv/bin/pip ]]; then
  for python in python3 python3.{14,13,12,11} none; do
    "$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && break
  done
  if [[ $python == none ]]; then
    echo "$(hostname) needs Python 3.11 or later with its venv module (python3-venv on Debian and Ubuntu)." >&2
    exit 1
  fi
  "$python" -m venv --clear venv
fi

versions=versions.txt
[[ $1 == worker ]] || versions=source/sweep/cluster/ray-version.txt
echo "Installing sensor-sweep in $PWD/venv"
# Most of the libraries' modules are never imported, and byte-compiling them takes longer than all the rest.
venv/bin/pip install --quiet --no-compile --constraint "$versions" ./source
[[ $1 == worker ]] || venv/bin/pip list --format=freeze --exclude sensor-sweep >versions.txt
venv/bin/python -m sweep.engine.kernels

# `ray down` and `sweep submit` look for these two commands on the PATH. The machine's `python` stays as it is.
mkdir -p bin
ln -sf ../venv/bin/ray ../venv/bin/sweep bin/
line='export PATH="$HOME/sensor-sweep/bin:$PATH"'
grep -qsxF "$line" ~/.bashrc || printf '\n%s\n' "$line" >>~/.bashrc
