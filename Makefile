# Every target sets up .venv first. PYTHON=/path/to/python chooses the interpreter.
BIN := .venv/bin
VERIFY = $(shell $(BIN)/python -c "from tsunami_ldt.waves.solver import has_dolfinx; print('--verify' * has_dolfinx())")

.PHONY: run test lint benchmark

run: .venv/installed
	$(BIN)/tsunami-ldt run paper $(VERIFY)

test: .venv/installed
	$(BIN)/python -m pytest

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/installed
	$(BIN)/python -m pip install --quiet -e ".[benchmark]"
	$(BIN)/python -m benchmarks $(PARTS)

.venv/installed: pyproject.toml
	sh scripts/setup.sh
	touch $@
