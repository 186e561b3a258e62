# Every target sets up .venv first. Use another Python with `make PYTHON=python3.13 …`.
PYTHON ?= python3
SEEDS ?= 1 2 3 4 5
SERVICES := tests/tasks/test_clusters.py tests/flows/test_deployments.py
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: run install test test-services seeds lint benchmarks

run: .venv/installed
	$(BIN)/pointproc run rates

install: .venv/installed

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal $(addprefix --ignore=,$(SERVICES))

test-services: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal $(SERVICES)

seeds: .venv/installed-dev
	for shift in $(SEEDS); do SEED_SHIFT=$$shift $(BIN)/pytest -q -n 2 tests/pointproc tests/tasks/test_engine.py || exit; done

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy -p pointproc

benchmarks: .venv/installed-dev
	@$(BIN)/python benchmarks/run.py $(ONLY)

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "pointproc needs Python 3.11 or later")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) -e .
	$(BIN)/python -m compileall -q pointproc storage tasks flows
	touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) -e '.[dev]'
	touch $@
