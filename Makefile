PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-oldest lint docs site benchmarks

demo: .venv/base
	$(BIN)/pplife demo --out demo-report.html

# One thread each for the two workers, which would otherwise compete for the cores.
test: lint
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal --ignore tests/test_manual.py

# The lowest version of each dependency that pyproject.toml allows, in an environment apart.
test-oldest: .venv/dev
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/oldest
	$(BIN)/uv pip install --quiet --python build/oldest --resolution lowest-direct \
		--editable ".[parquet,dask,word,maps,test]"
	build/oldest/bin/pytest -n 2 --dist worksteal --ignore tests/test_manual.py

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/dev
	$(BIN)/python -m tools

site: .venv/dev
	$(BIN)/pytest -n 2 --quiet tests/test_manual.py
	$(BIN)/sphinx-build --fail-on-warning --quiet docs build/site

benchmarks: .venv/benchmarks
	$(BIN)/python -m benchmarks

.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev: .venv/base
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@

.venv/benchmarks: .venv/dev benchmarks/requirements.txt
	$(BIN)/pip install --quiet --requirement benchmarks/requirements.txt
	touch $@
