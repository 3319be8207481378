PYTHON ?= python3.11
VENV ?= .venv
BIN := $(VENV)/bin
export MYOSPIKE_CACHE ?= $(CURDIR)/build/cache

.PHONY: install demo test lint clean

install: $(VENV)/.installed

# lava-dl is archived and pins old versions of all it uses, so it goes in without its dependencies.
$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/pip install --quiet --no-deps --ignore-requires-python lava-dl==0.6.0
	touch $@

demo: install
	$(BIN)/myospike demo

# Each worker has one core, so the numerical libraries get one thread.
test: install
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(PYTEST_FLAGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	find build -mindepth 1 -maxdepth 1 ! -name .gitignore -exec rm -rf {} +
