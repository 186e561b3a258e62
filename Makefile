# Every target sets up .venv first. Use another Python with `make PYTHON=python3.13 …`.
PYTHON ?= python3
NEWEST_PYTHON ?= $(PYTHON)
SEEDS ?= 1 2 3 4 5
# The tests that lean most on the libraries.
SELECTION := 'tests/test_docs.py::test_the_examples_run[README.md]' \
	tests/tasks/test_merging.py::test_a_merged_store_equals_a_grown_one \
	tests/storage/test_released_formats.py tests/storage/test_file_forms.py tests/flows/test_containers.py \
	tests/flows/test_querying.py tests/tasks/test_worker.py tests/tasks/test_dask_internals.py \
	tests/tasks/test_pauses.py tests/flows/test_tracking.py::test_several_studies_share_a_server \
	tests/storage/test_object_stores.py::test_requests_are_few tests/tasks/test_slurm.py::test_jobqueue_yaml_is_followed
BIN := .venv/bin
TEST_PACKAGES := '.[anndata,geo,nwb,s3,slurm]' hypothesis 'moto[server]' pynwb pytest pytest-xdist
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

# The tests start hundreds of Pythons, each of which would compile what it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run install test test-services test-lowest test-newest seeds lint benchmarks

run: .venv/installed
	$(BIN)/pointproc run rates

install: .venv/installed

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal -m 'not services'

test-services: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist worksteal -m services

# pip would search for a long while among versions so old.
test-lowest: .venv/installed-dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv-lowest
	$(BIN)/python .ci/lowest.py > .venv-lowest/lowest.txt
	$(BIN)/uv pip install --quiet --python .venv-lowest -c .venv-lowest/lowest.txt $(TEST_PACKAGES)
	.venv-lowest/bin/pytest -q -n 2 --dist worksteal $(SELECTION)

# With no constraints. The newest Zarr and xarray need Python 3.12 or later.
test-newest: .venv/installed-dev
	$(BIN)/uv venv --quiet --clear --python $(NEWEST_PYTHON) .venv-newest
	$(BIN)/uv pip install --quiet --upgrade --python .venv-newest $(TEST_PACKAGES)
	$(BIN)/uv pip list --quiet --python .venv-newest | grep -E '^(dask|prefect|xarray|zarr) '
	.venv-newest/bin/pytest -q -n 2 --dist worksteal $(SELECTION)

seeds: .venv/installed-dev
	for shift in $(SEEDS); do SEED_SHIFT=$$shift $(BIN)/pytest -q -n 2 tests/pointproc tests/tasks/test_engine.py || exit; done

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy -p pointproc

benchmarks: .venv/installed-dev
	@$(BIN)/python benchmarks/run.py $(ONLY)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "pointproc needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e .
	$(BIN)/python -m compileall -q pointproc storage tasks flows
	touch $@

# pip would take minutes over so many packages.
.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) uv
	$(BIN)/uv pip install --quiet --python .venv -c constraints.txt -e '.[dev]'
	touch $@
