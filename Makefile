PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: reports paper-reports test check check-lowest lint lab bench outputs docs

reports: $(VENV)/.base  ## every notebook at quick scale, into reports/quick
	$(BIN)/workbench run

paper-reports: $(VENV)/.base  ## every printed size, on one thread, into reports/paper
	OPENBLAS_NUM_THREADS=1 $(BIN)/workbench run nie2014 hao2015 li2023 han2013 chen2012 all_methods --scale paper

test: $(VENV)/.test  ## tests/conftest.py keeps a notebook's cells in one worker
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --nbval --nbval-current-env -n 2 --dist loadgroup

check: $(VENV)/.test  ## without the notebooks, the browser, and the long seeded searches for faults
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest tests -q -n 2 --ignore tests/notebooks \
		--ignore tests/project --ignore-glob '*test_awkward*' --ignore-glob '*forgery.py'

check-lowest: build/lowest/.test  ## the quick tests on the lowest versions that pyproject.toml allows
	$(MAKE) check VENV=build/lowest

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

docs: $(VENV)/.docs  ## the site, into build/docs; a broken link or anchor fails the build
	rm -rf build/docs docs/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/site . build/docs

lab: $(VENV)/.base
	$(BIN)/workbench lab

bench: $(VENV)/.bench
	$(BIN)/workbench run benchmark --scale paper

outputs: $(VENV)/.test  ## store fresh outputs in the notebooks, for nbval to compare
	PATH="$(abspath $(BIN)):$$PATH" jupyter nbconvert --execute --inplace notebooks/*.ipynb \
		--ExecutePreprocessor.timeout=600 --ExecutePreprocessor.record_timing=False \
		--ExecutePreprocessor.store_widget_state=False

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# mat-io needs a newer NumPy and pandas, so its tests are skipped there.
build/lowest/.test: pyproject.toml
	$(PYTHON) -m venv --clear build/lowest
	sed -n -e '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)",/\1==\2/p' \
		-e '/^test =/,/^]/{/mat-io/d;s/ *"\(.*\)",/\1/p;}' pyproject.toml > build/lowest/versions.txt
	build/lowest/bin/python -m pip install --quiet --requirement build/lowest/versions.txt --editable .
	touch build/lowest/.base $@

$(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
