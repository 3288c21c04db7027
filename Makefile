# Every target sets up what it needs: the virtual environment, and on Debian or Ubuntu the
# system's packages.

PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
# One worker to a core. An idle worker takes tests from the end of a busy worker's queue.
PYTEST = $(BIN)/pytest -q --numprocesses auto --maxprocesses 8 --dist worksteal

.PHONY: run test test-extended test-all lint wheel bench gallery

run: $(VENV)/.with-app
	@scripts/system-packages run
	@if [ "$$(uname)" = Linux ] && [ -z "$$DISPLAY$$WAYLAND_DISPLAY" ]; then \
		$(BIN)/bezview render -o teapot.png && echo "There is no display, so the picture is in teapot.png."; \
	else \
		$(BIN)/bezview; \
	fi

test: $(VENV)/.with-test
	@scripts/system-packages test
	$(PYTEST) -m "not extended"

test-extended: $(VENV)/.with-dev
	@scripts/system-packages test-extended
	$(PYTEST) -m extended

# In sequence, because the second suite installs packages into the first one's environment.
test-all: test
	@$(MAKE) --no-print-directory test-extended

lint: $(VENV)/.with-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: $(VENV)/.with-lint
	@scripts/system-packages run
	scripts/check-wheel $(BIN)/python

bench: $(VENV)/.with-bench
	@scripts/system-packages test
	$(BIN)/python -m benchmarks

gallery: $(VENV)/.with-dev
	@scripts/system-packages test
	$(BIN)/python -m scripts.gallery

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bezview needs Python 3.11 or later: make PYTHON=python3.11")'
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || scripts/system-packages venv
	$(PYTHON) -m venv $(VENV)

EXTRAS_test = [test]
EXTRAS_lint = [lint]
EXTRAS_dev = [dev]
EXTRAS_bench = [bench,cad]

# CadQuery's OpenCascade and the one without VTK install to the same folder. CadQuery needs its
# own to be the last, so it is reinstalled if CadQuery fails to import. The others work with either.
$(VENV)/.with-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.$(EXTRAS_$*)'
	@for ocp in $$($(BIN)/pip freeze | grep -i '^cadquery-ocp=='); do \
		$(BIN)/python -c 'import cadquery' 2>/dev/null || \
		$(BIN)/pip install --quiet --force-reinstall --no-deps $$ocp || exit; \
	done
	@touch $@
