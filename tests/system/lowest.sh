#!/bin/bash
# Installs the committed project with the lowest version that it declares of each dependency, and
# runs the README's examples, the file formats, the matrices and the quick study there.
# Needs the package index.
set -euo pipefail

checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH PYTHONDONTWRITEBYTECODE VIRTUAL_ENV

# Runs a command, and fails if it fails or lets a library's deprecation warning reach the terminal.
check() {
    if ! "$@" >"$work/log" 2>&1 || grep -qE '(Deprecation|Future)Warning' "$work/log"; then
        cat "$work/log"
        echo "Failed with the lowest versions: $*" >&2
        exit 1
    fi
}

git clone --quiet "$checkout" "$work/clone"
cd "$work/clone"
uv venv --quiet --python "$(command -v python)" "$work/env"
install=(uv pip install --quiet --no-compile-bytecode --python "$work/env")
# The cluster extra is left out, since its plugins would raise NumPy and pandas above our bounds.
"${install[@]}" --resolution lowest-direct --requirements pyproject.toml \
    --extra edf --extra netcdf --extra sklearn
# The build backend is held to its bound too.
grep -o 'hatchling>=[0-9.]*' pyproject.toml | sed 's/>=/==/' >"$work/build.txt"
"${install[@]}" --no-deps --build-constraints "$work/build.txt" .
# The lowest pandas cannot use the time zones of later versions of dateutil, but sets no bound.
"${install[@]}" pytest hypothesis "python-dateutil<3"
PATH="$work/env/bin:$PATH"

check hdspectra --help
check hdspectra fit --help
hdspectra fit >"$work/log" 2>&1 || true
grep -q "Missing argument" "$work/log" || { cat "$work/log"; exit 1; }
# SciPy 1.15 gets this wrong, and the estimators rely on nnls.
check python -c 'import scipy.optimize as o; assert abs(o.nnls([[1, 1], [3, 2]], [2, 3])[0] - [0, 1.6]).max() < 1e-9'
check pytest --quiet --disable-warnings tests/test_docs.py tests/reading tests/panel/times tests/matrices

cd "$work"
check hdspectra simulate --ar1 0.5 --variance 1,2 --n 400 --p 100 --seed 0 --out panel.csv
check hdspectra fit panel.csv --order 1,0 --out fit
check hdspectra init study
cd study
check snakemake --cores "${CORES:-2}" --configfile config/quick.yaml
test -s results/quick/checks.csv
echo "The lowest declared versions run the examples, read every format, fit the matrices and pass the quick study"
