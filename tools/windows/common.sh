# Shared by build and test: where they keep things, and how they install what they need.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
work=${CUCKOOPT_WINDOWS_DIR:-$root/build/windows}
python_version=3.11
windows_python=$work/python
mkdir -p "$work"

need_debian_packages() {
    dpkg -s "$@" >/dev/null 2>&1 && return
    local as_root
    as_root=$([ "$(id -u)" = 0 ] || echo sudo)
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@"
}

need_build_tools() {
    [ -x "$work/tools/bin/uv" ] && return
    python3 -m venv "$work/tools"
    "$work/tools/bin/pip" install --quiet uv wheel
}

need_windows_python() {
    [ -e "$windows_python/python.exe" ] && return
    if ! command -v micromamba >/dev/null; then
        echo "install micromamba, which fetches Python for Windows from conda-forge" >&2
        exit 1
    fi
    CONDA_OVERRIDE_WIN=10 micromamba create --yes --quiet --platform win-64 \
        --channel conda-forge --prefix "$windows_python" "python=$python_version"
    rm -rf "${windows_python:?}/lib"  # laid out for Linux, and Windows would take it for Lib
}

# Unpacks wheels for Windows into the folder $1.
install_for_windows() {
    "$work/tools/bin/uv" pip install --quiet --python "$work/tools" --only-binary :all: \
        --python-platform x86_64-pc-windows-msvc --python-version $python_version --target "$@"
}
