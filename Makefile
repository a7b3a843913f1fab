PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: verify test lint setup clean

verify: setup
	@fertfit verify

test: setup
	pytest

lint: setup
	ruff check .
	ruff format --check .
	mypy
	fortitude check fortran

# An editable install recompiles on import; building here shows the compiler's errors.
setup: build/editable/.installed
	@ninja -C build/editable >build/ninja.log || { cat build/ninja.log; exit 1; }

.venv/.ready: pyproject.toml
	@sh scripts/ensure-gfortran.sh
	@echo "Installing the build and test tools into .venv" >&2
	@test -x .venv/bin/python || $(PYTHON) -m venv .venv
	@python -m pip install --quiet "pip>=25.1"
	@python -m pip install --quiet --group dev
	@touch $@

build/editable/.installed: .venv/.ready
	@sh scripts/ensure-gfortran.sh
	@echo "Building fertfit" >&2
	@python -m pip install --quiet --no-build-isolation -Cbuild-dir=build/editable --editable .
	@touch $@

clean:
	rm -rf .venv build dist
