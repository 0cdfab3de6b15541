# Needs only Python 3.11+ and make. Everything is installed into .venv, from uv.lock.
PYTHON ?= python3
CORES ?= all
RUNS ?= $(filter-out quick,$(patsubst results/%/run.json,%,$(wildcard results/*/run.json)))

ENV := .venv/.installed
ACTIVE := PATH="$(CURDIR)/.venv/bin:$$PATH"

.PHONY: reproduce stocks quick real setup test lint docs test-slurm test-conda test-install test-lowest reference

reproduce: $(ENV)
	$(ACTIVE) snakemake --cores $(CORES)

# The paper's stock analysis. It fetches real prices with git, from the address in the config.
stocks: $(ENV)
	$(ACTIVE) snakemake --cores $(CORES) --configfile config/stocks.yaml

quick: $(ENV)
	$(ACTIVE) snakemake --cores $(CORES) --configfile config/quick.yaml

# The study of real panels, whose rivals need packages that nothing else does.
real: $(ENV)
	.venv/bin/uv sync --frozen --inexact --compile-bytecode --extra real --python .venv/bin/python
	$(ACTIVE) snakemake --cores $(CORES) --configfile config/studies/real-panels.yaml

setup: $(ENV)

test: lint docs
	$(ACTIVE) pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

lint: $(ENV)
	$(ACTIVE) ruff check .
	$(ACTIVE) ruff format --check .
	$(ACTIVE) mypy
	$(ACTIVE) lint-imports --no-cache
	$(ACTIVE) snakefmt --check Snakefile workflow
	$(ACTIVE) snakemake --lint

# The manual, from the Markdown pages and the docstrings. Open site/index.html.
docs: $(ENV)
	rm -rf site
	$(ACTIVE) python docs/site/build.py site

test-slurm: $(ENV)
	$(ACTIVE) bash tests/system/slurm.sh

test-conda: $(ENV)
	$(ACTIVE) bash tests/system/conda.sh

test-install: $(ENV)
	$(ACTIVE) bash tests/system/install.sh

test-lowest: $(ENV)
	$(ACTIVE) bash tests/system/lowest.sh

# Indexes each run in RUNS in results/reference, and copies the tables and figures that it shows.
reference: $(ENV)
	$(ACTIVE) python docs/site/reference.py $(RUNS)

.venv/bin/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=/path/to/python")'
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	.venv/bin/python -m ensurepip
	.venv/bin/python -m pip install --quiet "uv>=0.9"

# --inexact keeps uv itself installed.
$(ENV): pyproject.toml uv.lock | .venv/bin/uv
	.venv/bin/uv sync --frozen --inexact --compile-bytecode --python .venv/bin/python
	touch $@
