# Shared by the scripts beside it, which all work from the project's root.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

jobs=$(getconf _NPROCESSORS_ONLN)
tools=.tools/bin

build_packages=(g++ cmake make python3 zlib1g-dev libzstd-dev libfmt-dev libsimdjson-dev
  libcli11-dev libtomlplusplus-dev libseccomp-dev libsqlite3-dev libncurses-dev)
cxx_test_packages=(libgtest-dev libgmock-dev librapidcheck-dev clang libclang-rt-dev)

step() { printf '\n== %s (at %d s)\n' "$*" "$SECONDS" >&2; }

# Installs those of these Debian packages that are missing, or else names them.
need_packages() {
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu, so nothing is installed. Their names for what is needed: $*" >&2
    return
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  step "Installing ${missing[*]}"
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq &&
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
      apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null && return
  echo "Could not install them. Run this as root, then try again: apt-get install ${missing[*]}" >&2
  exit 1
}

# The pinned Python tools, in a virtual environment of the checkout's own.
need_python_tools() {
  cmp -s scripts/requirements.txt .tools/requirements.txt && return
  python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
  step "Installing the Python tools"
  python3 -m venv --clear .tools
  $tools/pip install --quiet --disable-pip-version-check -r scripts/requirements.txt
  cp scripts/requirements.txt .tools/
}

need_node_modules() {
  [[ -d $1/node_modules ]] && return
  command -v npm >/dev/null || need_packages nodejs npm
  step "Installing the npm packages of $1"
  (cd "$1" && npm install --ignore-scripts --no-audit --no-fund --loglevel error)
}

# private_apt STATE SUITE ARCHITECTURE ARGUMENT...
# Runs apt-get on a Debian suite with a state of its own, in which nothing counts as installed.
private_apt() {
  local state=$1 suite=$2 architecture=$3 archive
  local apt=(apt-get -qq -o APT::Sandbox::User="$(id -un)" -o Debug::NoLocking=1
    -o APT::Architecture="$architecture" -o APT::Architectures="$architecture"
    -o Dir::Etc::SourceList="$state/list" -o Dir::Etc::SourceParts=- -o Dir::Cache="$state"
    -o Dir::State::Lists="$state/lists" -o Dir::State::Status="$state/status")
  if [[ ! -e $state/updated ]]; then
    archive=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep -m1 '/debian/$')
    mkdir -p "$state"/{lists,archives}/partial
    : >"$state/status"
    printf "%s [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $archive $suite main\n" \
      deb deb-src >"$state/list"
    "${apt[@]}" update
    touch "$state/updated"
  fi
  "${apt[@]}" "${@:4}"
}

# unpack_debian FOLDER SUITE ARCHITECTURE PACKAGE..., with all that they depend on
unpack_debian() {
  local package
  private_apt "$1/apt" "$2" "$3" install --yes --download-only --no-install-recommends "${@:4}"
  for package in "$1"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$1"; done
  rm -r "$1/apt"
}

# once FOLDER COMMAND...: fills the folder, unless an earlier run has
once() {
  [[ -e $1.done ]] && return
  step "Preparing ${1##*/}"
  rm -rf "$1" && mkdir -p "$1"
  "${@:2}"
  touch "$1.done"
}

# unpack_machine FOLDER SUITE ARCHITECTURE KERNEL PACKAGE: what boot_machine needs
unpack_machine() {
  unpack_debian "$1/root" "$2" "$3" busybox-static "$5"
  mkdir -p "$1/kernel" "$1"/root/{proc,sys,dev,tmp,bin}
  local name
  name=$(private_apt "$1/apt" "$2" "$3" install --simulate --no-install-recommends "$4" |
    grep -o "^Inst linux-image-[0-9][^ ]*" | cut -d' ' -f2)
  (cd "$1/kernel" && private_apt "$1/apt" "$2" "$3" download "$name")
  dpkg-deb --fsys-tarfile "$1"/kernel/*.deb | tar -x -C "$1/kernel" --wildcards '*/vmlinuz*'
  rm -r "$1"/root/usr/share/{doc,man,locale} "$1/apt" 2>/dev/null || true
  [[ -e $1/root/bin/busybox ]] || ln -s /usr/bin/busybox "$1/root/bin/"
  [[ -e $1/root/lib ]] || ln -s usr/lib "$1/root/lib"
}

# boot_machine FOLDER INIT CONSOLE EMULATOR...: it fails unless INIT prints that the checks passed
boot_machine() {
  cp -a "$2" "$1/root/init"
  (cd "$1/root" && find . | cpio --quiet -o -H newc) >"$1/initrd"
  timeout 3600 "${@:4}" -smp "$jobs" -nographic -nic none -no-reboot -initrd "$1/initrd" \
    -kernel "$(find "$1/kernel" -type f -name 'vmlinuz*')" \
    -append "console=$3 quiet panic=-1" </dev/null | tee "$1/log"
  grep -q "The checks passed." "$1/log"
}

# unpack_debian_source FOLDER PACKAGE: its authors' own archive, as Debian 12 has it
unpack_debian_source() {
  [[ -d $1 ]] && return
  rm -rf "$1.part" && mkdir -p "$1.part/source"
  (cd "$1.part" && private_apt "$1.part/../apt" bookworm amd64 source --download-only "$2" >&2)
  tar -xf "$(ls -S "$1.part"/*.orig.tar.* | sed -n 1p)" --strip-components=1 -C "$1.part/source"
  mv "$1.part/source" "$1" && rm -r "$1.part"
}

# unpack_maven_python FOLDER RELEASE PLATFORM
unpack_maven_python() {
  command -v mvn >/dev/null || need_packages maven
  (cd "$1" && mvn --quiet --batch-mode dependency:copy -DoutputDirectory=. \
    -Dartifact="org.bytedeco:cpython:$2:jar:$3")
  python3 -m zipfile --extract "$1"/*.jar "$1"
  rm "$1"/*.jar
}

# configure FOLDER [OPTION...]
configure() {
  cmake -S . -B "$@" --log-level=WARNING >/dev/null
}

# One build serves the C++ tests under ASan and UBSan, and the fuzzers.
configure_with_sanitizers() {
  need_packages "${build_packages[@]}" "${cxx_test_packages[@]}"
  configure build-asan -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_BUILD_TYPE=None \
    -DCMAKE_CXX_FLAGS="${SANITIZED_FLAGS:--O0} -gline-tables-only" -DGCDUMP_TESTS=ON \
    -DGCDUMP_SANITIZE=address,undefined,fuzzer-no-link
}

build_with_sanitizers() {
  configure_with_sanitizers
  cmake --build build-asan -j "$jobs" --target "$@" | tail -n 1
}
