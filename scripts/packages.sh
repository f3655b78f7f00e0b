# shellcheck shell=bash
# The Debian packages that each job needs, and a way to install those that are missing.
# shellcheck disable=SC2034  # The scripts that source this file use the lists.

build_packages=(
  g++ cmake ninja-build pkg-config make
  clang-19 libclang-19-dev libclang-cpp19-dev llvm-19-dev
  cppzmq-dev capnproto libcapnp-dev librocksdb-dev libboost1.81-dev
  libcereal-dev libcli11-dev libfmt-dev libsodium-dev libtomlplusplus-dev libzstd-dev
  zlib1g-dev libelf-dev libseccomp-dev libzydis-dev nlohmann-json3-dev libgtest-dev libgmock-dev
  default-jdk-headless libasm-java junit4 junit5 testng
)
deb_packages=(dpkg-dev file)
demo_packages=(python3)
bench_packages=(python3 python3-matplotlib binutils-source googletest xz-utils openjdk-17-source unzip)
test_packages=(
  python3 python3-pytest python3-pytest-xdist git patch procps mount util-linux iproute2
  chromium clang meson autoconf automake ccache catch2 doctest-dev valgrind
  junit ant ant-optional gradle maven libsurefire-java libmaven-compiler-plugin-java
  libmaven-resources-plugin-java
  "${deb_packages[@]}" man-db zsh fish slurmctld slurmd slurm-client munge
)
deployment_test_packages=(ansible-core openssh-client mmdebstrap docker-compose python3-yaml)
lint_packages=(clang-format-19 clang-tidy-19 shellcheck flake8 mypy git ansible-lint)

install_missing() {
  local installed package missing=() as_root=()
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian; install the equivalents of: $*" >&2
    return
  fi
  installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
  for package in "$@"; do
    [[ $'\n'$installed$'\n' == *$'\n'"installed $package"$'\n'* ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing ${missing[*]}" >&2
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends -o DPkg::Lock::Timeout=600 "${missing[@]}" >&2
}
