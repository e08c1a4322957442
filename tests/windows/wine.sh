#!/bin/bash
# Runs Windows' Python under Wine, with this checkout installed in it.
#   wine.sh --install UV    wine.sh PYTHON-ARGUMENTS...
# The install needs micromamba, and root if Debian's Wine and MinGW's linker are missing. UV is uv's program.
set -euo pipefail
home=$PWD/build/windows
python=$home/python
export WINEPREFIX=$home/wine WINEDEBUG=-all
# Wine's own C libraries lack functions that NumPy and Numba call, so conda-forge's go first.
export WINEDLLOVERRIDES='ucrtbase,msvcp140,vcruntime140,vcruntime140_1,bcryptprimitives=n,b;mscoree,mshtml='
export WINEPATH="Z:$python;Z:$python/Library/bin"

if [[ $1 != --install ]]; then
  # Linux's settings would mislead it, and its kernels get a cache of their own.
  unset PYTHONHOME PYTHONPATH TMPDIR
  # Wine gives Python no standard streams that are plain files.
  true | NUMBA_CACHE_DIR=Z:$home/kernels wine "$python/python.exe" "$@" 2>&1 | cat
  exit
fi

if ! command -v wine >/dev/null || ! command -v x86_64-w64-mingw32-ld >/dev/null; then
  apt-get update -qq
  apt-get install -y -qq --no-install-recommends wine wine64 binutils-mingw-w64-x86-64
fi
rm -rf "$home"
mkdir -p "$home"
micromamba create --yes --quiet --prefix "$python" --platform win-64 --channel conda-forge python=3.11
packages=$python/Lib/site-packages
"$2" pip install --quiet --python-platform windows --python-version 3.11 --only-binary :all: \
  --no-binary sensor-sweep --target "$packages" . pytest hypothesis
# The checkout takes the place of the installed copy, whose record of its version stays.
rm -r "$packages"/{scenarios,solvers,sweep}
echo "Z:$PWD" >"$packages/sensor-sweep.pth"

# Rust's libraries, such as pydantic's, get random bytes from a function that Wine 8 has under another name.
printf 'LIBRARY bcryptprimitives\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n' >"$home/forward.def"
x86_64-w64-mingw32-as /dev/null -o "$home/empty.o"
x86_64-w64-mingw32-ld --shared --entry 0 -o "$python/bcryptprimitives.dll" "$home/empty.o" "$home/forward.def"
wineboot --init 2>/dev/null
wine winecfg -v win10
touch "$home/complete"
