# Sourced by the other scripts: finds the checkout, and installs what a job needs.
set -euo pipefail

root="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
cache="${XDG_CACHE_HOME:-$HOME/.cache}/clearband"
# A first build takes minutes, so every checkout shares one target directory.
export CARGO_TARGET_DIR="${CARGO_TARGET_DIR:-$cache/target}"

if ! command -v cargo >/dev/null; then
    PATH="$PATH:$HOME/.cargo/bin"
    command -v cargo >/dev/null || { echo "Install Rust first: https://rustup.rs" >&2; exit 1; }
fi

# Whether this machine has what the Debian package $1 would bring.
has() {
    case "$1" in
        build-essential) command -v c++ && command -v make ;;
        libclang-dev)
            [[ -n "${LIBCLANG_PATH:-}" || "$OSTYPE" == darwin* ]] ||
                compgen -G '/usr/lib*/libclang*.so*' || compgen -G '/usr/lib/*/libclang-[0-9]*.so*' ;;
        postgresql) compgen -G '/usr/lib/postgresql/*/bin/initdb' || command -v initdb ;;
        python3-venv) python3 -c 'import ensurepip' ;;
        chromium-driver) command -v chromedriver ;;
        prometheus) command -v promtool ;;
        pgbouncer) PATH="$PATH:/usr/sbin" command -v pgbouncer ;;
        docker.io) command -v docker ;;
        *) command -v "$1" ;;
    esac >/dev/null 2>&1
}

# Installs whichever of these Debian packages are missing, or elsewhere names them.
need() {
    local package missing=() as_root=()
    for package in "$@"; do has "$package" || missing+=("$package"); done
    ((${#missing[@]})) || return 0
    if ! command -v apt-get >/dev/null; then
        echo "Install your system's packages for these, and run this again: ${missing[*]}" >&2
        exit 1
    fi
    echo "Installing with apt-get: ${missing[*]}" >&2
    ((EUID == 0)) || as_root=(sudo)
    # Ubuntu has the same driver under another name.
    if grep -qs '^ID=ubuntu' /etc/os-release; then
        missing=("${missing[@]/#chromium-driver/chromium-chromedriver}")
    fi
    "${as_root[@]}" apt-get update -qq >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --yes --no-install-recommends "${missing[@]}" >&2
}

# Builds the release binary $1. Always from the whole workspace, so that every script finds the
# dependencies built with the same features.
build_release() {
    need build-essential cmake libclang-dev "${@:2}"
    [[ -x "$CARGO_TARGET_DIR/release/clearband" ]] ||
        echo "Building for release. The first time takes 9 minutes or more on two cores." >&2
    (cd "$root" && cargo build --release --locked --workspace --bin clearband --bin "$1")
}

# Builds what the tests build, as far as `clearband` needs it. Naming an example turns on the
# features that only tests ask for, so `scripts/test` finds every dependency as it wants it.
build_as_for_tests() {
    need build-essential cmake libclang-dev "$@"
    [[ -x "$CARGO_TARGET_DIR/debug/clearband" ]] ||
        echo "Building. The first time takes 4 to 13 minutes on two cores." >&2
    (cd "$root" && cargo build --locked --workspace --bin clearband --example bidder)
}

# Builds and runs `clearband` with these arguments, less --release, which chooses that build.
build_and_run() {
    local argument arguments=() profile=debug
    for argument in "$@"; do
        if [[ "$argument" == --release ]]; then profile=release; else arguments+=("$argument"); fi
    done
    if [[ "$profile" == release ]]; then
        build_release clearband postgresql
    else
        build_as_for_tests postgresql
    fi
    printf 'To type `clearband` yourself: export PATH=%q:"$PATH"\n' "$CARGO_TARGET_DIR/$profile" >&2
    exec "$CARGO_TARGET_DIR/$profile/clearband" "${arguments[@]}"
}
