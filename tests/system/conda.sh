#!/bin/bash
# Runs the committed workflow with --sdm conda, while the Python on PATH lacks the package.
# Needs conda, and access to conda-forge and the package index. docs/study/workflow.md lists the checks.
set -euo pipefail

checkout=$PWD
tools=$(dirname "$(command -v hdspectra)")
conda=$(command -v conda) || { echo "conda is not installed" >&2; exit 1; }
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset PYTHONPATH VIRTUAL_ENV

# Environments are built in the test's own folder, unless CONDA_ENVS_PATH names one to keep.
export CONDA_ENVS_PATH=${CONDA_ENVS_PATH:-$work/envs}
options=(--cores "${CORES:-2}" --sdm conda --conda-prefix "$CONDA_ENVS_PATH")
mkdir "$work/bin"
ln -s "$conda" "$work/bin"
ln -s "$("$tools/python" -c 'import sys; print(sys._base_executable)')" "$work/bin/python"
PATH=$work/bin:/usr/bin:/bin
if python -c 'import hdspectra' 2>/dev/null; then echo "This Python has hdspectra" >&2; exit 1; fi

quietly() { "$@" >"$work/log" 2>&1 || { cat "$work/log"; exit 1; }; }

no_fit_failed() {
    "$tools/python" -c 'import sys, pandas
assert all("failed" not in set(pandas.read_csv(file)["status"]) for file in sys.argv[1:])' "$@"
}

check_init() {
    quietly "$tools/hdspectra" init .
    quietly "$tools/snakemake" "${options[@]}" --configfile config/quick.yaml
    grep -q "Activating conda environment" "$work/log"
    no_fit_failed results/quick/*/replicates.csv
    echo "In a folder from init, the quick study runs"
}

check_clone() {
    git clone --quiet "$checkout" .
    ln -s /bin/false "$work/bin/Rscript" # Only the R of the estimator's environment can succeed.
    cat >rival.yaml <<'YAML'
include: [definitions.yaml]
seed: 1
estimators:
  burg:
    command: Rscript workflow/examples/burg.R {panel} {law} {ar_order}
    conda: workflow/envs/r.yaml
studies:
  both: {models: [case1.3], sizes: [[20, 80]], estimators: [burg, logdet], replicates: 2}
YAML
    quietly "$tools/snakemake" "${options[@]}" --configfile rival.yaml
    no_fit_failed results/rival/replicates.csv
    "$tools/snakemake" --containerize --configfile rival.yaml >Dockerfile 2>"$work/log"
    for name in hdspectra r; do grep -q "^COPY workflow/envs/$name.yaml " Dockerfile; done
    echo "In a clone, a study runs with a rival in R, and --containerize writes a Dockerfile"
}

for check in ${CHECKS:-init clone}; do
    mkdir "$work/$check"
    cd "$work/$check"
    "check_$check"
done
