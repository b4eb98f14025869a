# What the scripts of this repository share. Source it from the top of the checkout.

BUILD_PACKAGES=(
  g++ cmake ninja-build ccache python3 python3-dev python3-venv
  libtbb-dev libeigen3-dev libhdf5-dev libcli11-dev libhwy-dev libtomlplusplus-dev libfmt-dev
  nlohmann-json3-dev zlib1g-dev
)
TEST_PACKAGES=(
  git time libgtest-dev libbenchmark-dev
  libthrust-dev libopenmpi-dev openmpi-bin
)
PYTHON=$PWD/build/venv/bin/python

# The wheel and the other build folders compile the same files, and get them from this cache.
export CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_DIR=$PWD/build/ccache CCACHE_BASEDIR=$PWD
export CCACHE_SLOPPINESS=locale # which Python sets where there is none
export CXX=${CXX:-c++}
export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}

step() { printf '\n== %s (%d s)\n' "$1" "$SECONDS" >&2; }

install_packages() {
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  step "Installing ${missing[*]}"
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# build PRESET FOLDER [CMake's options for building]
build() {
  step "Building $1"
  cmake --preset "$1" --log-level=WARNING
  cmake --build "${@:2}"
}

run_ctest() {
  ctest --test-dir "$1" --output-on-failure --no-tests=error --parallel "$(nproc)" |
    grep -vE '^ +Start +[0-9]+:| Passed +[0-9.]+ sec$'
}

pip_install() {
  "$PYTHON" -m pip --version &>/dev/null || python3 -m venv build/venv
  "$PYTHON" -m pip install --quiet --disable-pip-version-check "$@"
}

install_python_package() {
  step "Building the wheel, and installing it into build/venv"
  pip_install --upgrade pip
  rm -rf build/dist
  "$PYTHON" -m pip wheel --quiet --no-deps --wheel-dir build/dist -C build-dir=build-wheel .
  pip_install build/dist/*.whl
  pip_install --force-reinstall --no-deps build/dist/*.whl
}
