# shellcheck shell=bash
# The set-up that tools/run, tests/run and CI share. All of its output goes to standard error.

root=$(cd -P "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
build=${PARAOPT_BUILD:-$root/build}

# Prints the Debian packages of the given groups.
packages_in() {
    local group
    for group; do sed -n "s/^$group: *//p" "$root/tools/setup/packages.txt"; done | tr ' ' '\n'
}

# Installs what is missing from the given groups. Without apt, CMake names what it cannot find.
require_packages() {
    local wanted=() installed missing=() as_root=() package
    require_writable "$build"
    while read -r package; do wanted+=("$package"); done < <(packages_in "$@") # macOS's bash has no mapfile
    if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
        hint="install this system's equivalents of the Debian packages ${wanted[*]}"
        return
    fi
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "${wanted[@]}" 2>/dev/null | sed -n 's/^installed //p') || true
    for package in "${wanted[@]}"; do grep -qxF "$package" <<<"$installed" || missing+=("$package"); done
    ((${#missing[@]})) || return 0
    if (($(id -u) != 0)); then
        sudo true 2>/dev/null || give_up "packages are missing, and sudo is not to be had; as root, run: apt-get install ${missing[*]}"
        as_root=(sudo)
    fi
    echo "paraopt: installing the Debian packages ${missing[*]}" >&2
    {
        "${as_root[@]}" apt-get update -qq || true
        "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
    } </dev/null >&2 || give_up "could not install ${missing[*]}; install them as root and try again"
    # A new package, such as MPI, may change what CMake finds.
    [[ ! -f $build/CMakeCache.txt ]] || touch "$build/CMakeCache.txt"
}

require_writable() {
    { mkdir -p "$1" && : >>"$1/.lock"; } 2>/dev/null ||
        give_up "cannot write to $1; set PARAOPT_BUILD to a folder that you can write to"
}

give_up() {
    echo "paraopt: $1" >&2
    exit 2
}

# Prints the Python that the module is built for. That is $PYTHON, or else the first one that has NumPy.
find_python() {
    local candidate
    for candidate in ${PYTHON:+"$PYTHON"} python3 /usr/bin/python3; do
        "$candidate" -c 'import importlib.util, sys; assert importlib.util.find_spec("numpy"); print(sys.executable)' 2>/dev/null && return
        [[ -z ${PYTHON:-} ]] || give_up "PYTHON is $PYTHON, which does not run, or has no NumPy"
    done
    give_up "no Python with NumPy was found${hint:+; $hint}"
}

# build_for_python PYTHON TARGET [CMAKE_OPTION...] builds in $build, with the module switched on for this Python.
build_for_python() {
    local python=$1 target=$2 cache=$build/CMakeCache.txt
    shift 2
    if ! grep -qsx 'PARAOPT_PYTHON:BOOL=ON' "$cache" || [[ $(sed -n 's/^Python_EXECUTABLE:[A-Z]*=//p' "$cache") != "$python" ]]; then
        set -- "$@" -DPARAOPT_PYTHON:BOOL=ON -DPython_EXECUTABLE="$python" -U '_Python_*' -U pybind11_DIR
    fi
    build_in "$build" "$target" "$@"
}

# build_in DIRECTORY TARGET [CMAKE_OPTION...] builds what is stale, and says nothing if nothing is.
build_in() {
    local directory=$1 target=$2 generator=() tool
    shift 2
    for tool in cmake "${CXX:-c++}"; do
        command -v "$tool" >/dev/null || give_up "$tool is missing${hint:+; $hint}"
    done
    require_writable "$directory"
    (
        # Both ends of a pipe may ask for a build at once.
        ! command -v flock >/dev/null || flock 9
        if (($#)) || [[ ! -f $directory/build.ninja && ! -f $directory/Makefile ]]; then
            [[ -f $directory/CMakeCache.txt ]] || ! command -v ninja >/dev/null || generator=(-G Ninja)
            cmake -S "$root" -B "$directory" ${generator[@]+"${generator[@]}"} --log-level=WARNING "$@" ||
                give_up "CMake failed, as it says above${hint:+; $hint}"
        fi
        cmake --build "$directory" --target "$target" --parallel "$(getconf _NPROCESSORS_ONLN)" |
            { grep --line-buffered -vE 'no work to do|Re-checking globbed|Built target' || true; } ||
            give_up "the build failed"
    ) 9>"$directory/.lock" </dev/null >&2
}
