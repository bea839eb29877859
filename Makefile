PYTHON ?= python3
BIN := .venv/bin
COMPILED := chainviz/solver chainviz/classification
PEERS := auto-07p firefox-esr gfortran libegl1 libgl1-mesa-dri libgles2 nginx octave poppler-utils python3 r-cran-desolve texlive-latex-recommended xauth xppaut xvfb

.PHONY: run test test-slow lint verify bench

run: .venv/installed
	$(BIN)/chainviz

test: .venv/compiled
	.ci/install chromium
	$(BIN)/pytest -n 2 --dist worksteal

test-slow: .venv/compiled
	.ci/install chromium
	$(BIN)/pytest -n 2 --dist worksteal -m slow

lint: .venv/test-installed node_modules/installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	npx biome ci --error-on-warnings
	npx tsc

verify: .venv/compiled
	.ci/install chromium $(PEERS)
	$(BIN)/pip install -q jitcdde
	$(BIN)/pytest -n 2 --dist worksteal -m verify -rP

# For one benchmark alone: make bench ONLY=maps
bench: .venv/compiled
	.ci/install chromium $(PEERS)
	$(BIN)/pip install -q --only-binary heyoka heyoka gillespy2 jitcdde libroadrunner 'locust>=2.48.0'
	$(BIN)/python -m benchmarks $(ONLY)

node_modules/installed: package.json
	.ci/install npm
	npm install --no-package-lock --no-audit --no-fund
	touch $@

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --upgrade pip
	$(BIN)/pip install -q -e .
	$(BIN)/python -m compileall -q chainviz
	touch $@

.venv/test-installed: .venv/installed
	$(BIN)/pip install -q -e '.[test]'
	touch $@

.venv/compiled: .venv/test-installed $(wildcard $(COMPILED:=/*.py) $(COMPILED:=/*/*.py))
	$(BIN)/python -m chainviz.jobs.precompile
	touch $@
