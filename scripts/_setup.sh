# Sourced by the other scripts: moves to the repository root and installs what is missing.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Only Debian's own Python sees QGIS; the first python3 on PATH may be another.
SYSTEM_PYTHON=/usr/bin/python3
export QT_QPA_PLATFORM=offscreen

apt_install() {
    local missing=() package sudo=()
    for package in "$@"; do
        dpkg-query -W -f='${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" -eq 0 ] || sudo=(sudo)
    echo "Installing ${missing[*]}"
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

install_qgis() {
    apt_install qgis python3-qgis python3-scipy python3-shapely python3-pyproj python3-matplotlib \
        python3-scikit-fmm fonts-dejavu-core
}

# make_venv FOLDER VENV_FLAG PACKAGE...: builds the environment anew when its recipe or Python changes.
make_venv() {
    local folder=$1 flag=$2 recipe
    shift 2
    apt_install python3-venv
    recipe="$($SYSTEM_PYTHON -V) $PWD $flag $*"
    [ "$(cat "$folder/recipe" 2>/dev/null)" != "$recipe" ] || return 0
    $SYSTEM_PYTHON -m venv --clear ${flag:+"$flag"} "$folder"
    "$folder/bin/pip" install --quiet "$@"
    echo "$recipe" >"$folder/recipe"
}
