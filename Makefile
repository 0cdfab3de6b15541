# Needs only Python 3.11+ and make. Everything is installed into .venv, from uv.lock.
PYTHON ?= python3
CORES ?= all
RUNS ?= $(filter-out quick reference,$(notdir $(wildcard results/*)))

ENV := .venv/.installed
ACTIVE := PATH="$(CURDIR)/.venv/bin:$$PATH"

.PHONY: reproduce quick setup test lint docs test-slurm test-install test-lowest reference

reproduce: $(ENV)
	$(ACTIVE) snakemake --cores $(CORES)

quick: $(ENV)
	$(ACTIVE) snakemake --cores $(CORES) --configfile config/quick.yaml

setup: $(ENV)

test: lint docs
	$(ACTIVE) pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

lint: $(ENV)
	$(ACTIVE) ruff check .
	$(ACTIVE) ruff format --check .
	$(ACTIVE) mypy
	$(ACTIVE) snakefmt --check Snakefile workflow
	$(ACTIVE) snakemake --lint

# The manual, from the Markdown pages and the docstrings. Open site/index.html.
docs: $(ENV)
	rm -rf site
	$(ACTIVE) python docs/site/build.py site

test-slurm: $(ENV)
	$(ACTIVE) bash tests/system/slurm.sh

test-install: $(ENV)
	$(ACTIVE) bash tests/system/install.sh

test-lowest: $(ENV)
	$(ACTIVE) bash tests/system/lowest.sh

# Copies the final tables and figures of each run in RUNS, and no intermediate file or input data.
reference:
	@set -e; for run in $(RUNS); do \
		test -f "results/$$run/run.json" || { echo "results/$$run is not a run" >&2; exit 1; }; \
		rm -rf "results/reference/$$run"; \
		(cd results; find "$$run" \( -name batches -o -name logs -o -name work \) -prune -o \
			! -name replicates.csv \( -name '*.csv' -o -name '*.md' -o -name '*.tex' \
			-o -name '*.png' -o -name '*.pdf' \) -print) | while read -r file; do \
			mkdir -p "results/reference/$${file%/*}"; \
			cp "results/$$file" "results/reference/$$file"; \
		done; \
		echo "Copied results/$$run to results/reference/$$run"; \
	done

.venv/bin/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=/path/to/python")'
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	.venv/bin/python -m ensurepip
	.venv/bin/python -m pip install --quiet "uv>=0.9"

# --inexact keeps uv itself installed.
$(ENV): pyproject.toml uv.lock | .venv/bin/uv
	.venv/bin/uv sync --frozen --inexact --compile-bytecode --all-extras --python .venv/bin/python
	touch $@
