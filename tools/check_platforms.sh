#!/usr/bin/env bash
# Installs the last commit in each supported way, outside the checkout, and checks that all of them
# give the same bits. It builds three times, which is too slow for the test suite.
#
# Usage: tools/check_platforms.sh [PYTHON_3_11 [PYTHON_3_13]]
# Needs: git, gcc, g++, clang, make, aarch64-linux-gnu-gcc and qemu-aarch64.
set -euo pipefail

old_python=${1:-python3.11}
new_python=${2:-python3.13}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
git clone --quiet --config advice.detachedHead=false "$(git -C "$(dirname "$0")" rev-parse --show-toplevel)" "$work/source"
"$old_python" -m venv "$work/sdist"
"$old_python" -m venv "$work/wheel"
"$new_python" -m venv "$work/git"
cd "$work"

export PIP_CACHE_DIR=$work/cache PIP_DISABLE_PIP_VERSION_CHECK=1
consumer=source/tests/linking/consumer
methods=(auto cs gfcs msscs msacs)
strict=--config-settings=cmake.define.CUCKOOPT_WERROR=ON

# The first installation's bits are those that the others must give.
check_main_job() {
    "$1/bin/cuckoopt" solve cec2013:11 --dim 30 --budget 1e5 --seed 1 >/dev/null
    "$1/bin/python" $consumer/runs.py "${methods[@]}" >"$1.bits"
    cmp sdist.bits "$1.bits"
    echo "ok: from $1, $("$1/bin/python" --version), $2: $(wc -l <"$1.bits") runs"
}

check_linking() {
    "$1/bin/pip" install --quiet --no-compile cmake cython pytest scipy
    "$1/bin/pytest" --quiet --noconftest source/tests/linking/test_library.py
}

build_consumer() {
    cmake -S $consumer -B "$@" >/dev/null
    cmake --build "$1" >/dev/null
}

sdist/bin/pip install --quiet build
sdist/bin/python -m build --sdist --outdir dist source >/dev/null
CC=gcc sdist/bin/pip install --quiet "$strict" dist/*.tar.gz
check_main_job sdist GCC

# pip keeps the wheel that it has just built.
wheel/bin/pip install --quiet "$(find cache -name 'cuckoopt-*.whl')"
check_main_job wheel GCC
check_linking wheel

CC=clang git/bin/pip install --quiet "$strict" "git+file://$work/source"
check_main_job git Clang
check_linking git

PATH=$work/wheel/bin:$PATH
cross=(-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64
    -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc)
cmake -S source -B aarch64 "${cross[@]}" -DCUCKOOPT_WERROR=ON >/dev/null
cmake --build aarch64 >/dev/null
cmake --install aarch64 --prefix "$work/prefix" >/dev/null
build_consumer on_aarch64 "${cross[@]}" -DCMAKE_PREFIX_PATH="$work/prefix"
build_consumer on_host -Dcuckoopt_DIR="$(python -c 'import cuckoopt; print(cuckoopt.get_cmake_dir())')"

on_host/runs "${methods[@]}" >host.bits
qemu-aarch64 -L /usr/aarch64-linux-gnu on_aarch64/runs "${methods[@]}" >aarch64.bits
cmp host.bits aarch64.bits
echo "ok: plain CMake for aarch64, under qemu, ${methods[*]}: $(wc -l <aarch64.bits) runs"
