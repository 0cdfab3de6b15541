#!/bin/bash
# Installs the committed project into clean environments, from a wheel and from a git URL, and
# uses it there as a newcomer would; and beside nilearn. Needs the package index.
set -euo pipefail

checkout=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH PYTHONDONTWRITEBYTECODE VIRTUAL_ENV

git clone --quiet "$checkout" "$work/clone"
uv build --quiet --out-dir "$work/dist" "$work/clone"

# As docs/panel/scikit-learn.md says. pip only warns where two packages' requirements conflict.
(
    cd "$work"
    uv venv --quiet --seed --python "$(command -v python)" brain
    uv pip install --quiet --no-compile-bytecode --python brain "nilearn==0.14.*"
    brain/bin/pip install --quiet --no-compile ./clone
    brain/bin/pip install --quiet --no-compile "packaging>=26"
    rm -rf clone
    brain/bin/python - <<'PYTHON'
from nilearn.connectome import ConnectivityMeasure

import hdspectra
from hdspectra.sklearn import SpectralCovariance

x = hdspectra.simulate(hdspectra.Law(ar1=0.5, variance=[1, 2]), n=200, p=10, seed=0)
measure = ConnectivityMeasure(SpectralCovariance(), kind="partial correlation")
assert measure.fit_transform([x]).shape == (1, 10, 10)
PYTHON
    brain/bin/hdspectra simulate --n 200 --p 50 --out panel.csv
    brain/bin/hdspectra fit panel.csv --order 1,0 --out fit
    test -s fit/report.html
) >"$work/log" 2>&1 || { cat "$work/log"; exit 1; }
echo "Installed beside nilearn: the library works inside it, and so does the command line"

for source in "$work"/dist/*.whl "git+file://$checkout"; do
    (
        cd "$(mktemp -d "$work/user.XXXX")"
        uv venv --quiet --python "$(command -v python)" env
        uv pip install --quiet --python env "$source"
        PATH="$PWD/env/bin:$PATH"
        python -c 'import sys, hdspectra; assert not {"snakemake", "matplotlib"} & set(sys.modules)'
        hdspectra simulate --ar1 0.5 --variance 1,2 --n 400 --p 100 --seed 0 --out panel.csv
        hdspectra fit panel.csv --order 1,0 --out fit
        test -s fit/law.csv
        hdspectra init study
        cd study
        snakemake --cores "${CORES:-2}" --configfile config/quick.yaml >log 2>&1 || { cat log; exit 1; }
        test -s results/quick/checks.csv
    ) >"$work/log" 2>&1 || { cat "$work/log"; exit 1; }
    echo "Installed from $source: simulate, fit, init and the quick study work"
done
