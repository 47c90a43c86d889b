#!/usr/bin/env bash
# Install a wheel or an sdist in a fresh environment, and run its checked commands there.
set -euo pipefail

package=${1:?usage: try-package.sh WHEEL_OR_SDIST}
scratch=$(mktemp -d)
trap 'cd / && rm -rf "$scratch"' EXIT
unset PYTHONPATH

"${PYTHON:-$(command -v python || command -v python3)}" -m venv "$scratch/env"
bin=$scratch/env/bin
[ -d "$bin" ] || bin=$scratch/env/Scripts
"$bin/python" -m pip install --quiet "$package"

cd "$scratch"
"$bin/fastmm" demo -n 512
"$bin/fastmm" bench -n 300 -t 2
FASTMM_ISA=portable "$bin/fastmm" bench -n 300
printf '1,2\n3,4\n' > A.csv
"$bin/fastmm" inv A.csv -o inverse.mtx.gz
test "$("$bin/fastmm" det inverse.mtx.gz | tr -d '\r')" = -1/2
