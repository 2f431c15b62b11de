#!/usr/bin/env bash
# Cross-compiles the kernels for aarch64, and runs pytest on them under qemu-user. `make aarch64` calls it.
#
#     tools/aarch64.sh PYTHON FOLDER PYTEST-ARGUMENT...
#
# PYTHON is this machine's, with the build tools. Debian's arm64 Python and PyPI's aarch64 wheels are unpacked
# into FOLDER, so the script needs no root and changes nothing outside it.
set -euo pipefail
python=$1
mkdir -p "$2"
folder=$(realpath "$2")
shift 2

for tool in aarch64-linux-gnu-gcc qemu-aarch64 apt-get dpkg-deb; do
    command -v $tool > /dev/null || {
        echo "$tool is missing. This needs Debian, and: apt-get install gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user" >&2
        exit 2
    }
done

unpack_python() {
    mkdir -p "$folder"/apt/{lists,archives}/partial "$folder/root"
    : > "$folder/apt/status"
    local apt=(
        apt-get --quiet=2 -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=true
        -o Dir::State="$folder/apt" -o Dir::State::status="$folder/apt/status" -o Dir::Cache="$folder/apt"
    )
    "${apt[@]}" update || echo "Some of apt's sources failed; only Debian's own is needed." >&2
    "${apt[@]}" install --yes --download-only --no-install-recommends python3 libpython3-dev libstdc++6
    for package in "$folder"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$folder/root"; done
    [ -e "$folder/root/lib" ] || ln -s usr/lib "$folder/root/lib"
    touch "$folder/root/.unpacked"
}

unpack_wheels() {
    "$python" tools/requirements.py > "$folder/requirements.txt"
    rm -rf "$folder/site"
    # ObsPy has no wheel for aarch64, and no kernel needs it.
    sed -i /^obspy/d "$folder/requirements.txt"
    "$python" -m pip install --quiet --no-compile --target "$folder/site" --python-version "$version" --only-binary :all: \
        --platform=manylinux2014_aarch64 --platform=manylinux_2_{24,26,27,28}_aarch64 \
        --requirement "$folder/requirements.txt" hypothesis pytest
    touch "$folder/site/.unpacked"
}

[ -e "$folder/root/.unpacked" ] || unpack_python
version=$(readlink "$folder/root/usr/bin/python3" | sed s/python//)
[ "$folder/site/.unpacked" -nt pyproject.toml ] || unpack_wheels

# The emulated Python takes this script for its own path, so the tests can start another one.
cat > "$folder/python" << END
#!/bin/sh
export PYTHONHOME='$folder/root/usr' PYTHONPATH='$folder/lib:$folder/site:$PWD' PYTHONSAFEPATH=1 OPENBLAS_NUM_THREADS=1
exec qemu-aarch64 -cpu neoverse-n1 -L '$folder/root' -0 '$folder/python' '$folder/root/usr/bin/python$version' "\$@"
END
chmod +x "$folder/python"

CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" \
    CPPFLAGS="-I$folder/root/usr/include/python$version -idirafter $folder/root/usr/include" \
    _PYTHON_HOST_PLATFORM=linux-aarch64 SETUPTOOLS_EXT_SUFFIX=.so \
    "$python" setup.py --quiet build --build-base "$folder/build" --build-lib "$folder/lib"

"$folder/python" -c "
import platform, numpy, scipy, refrac_fast
assert refrac_fast.__file__.startswith('$folder/lib')
print(platform.machine(), 'Python', platform.python_version(), 'NumPy', numpy.__version__, 'SciPy', scipy.__version__)"
"$folder/python" -m pytest -o pythonpath= -p no:cacheprovider "$@"
