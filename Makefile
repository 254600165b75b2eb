PYTHON ?= python3
# uv is installed into the clone, so that Python and make are all that a new machine needs.
UV := .tools/bin/uv
BIN := .venv/bin

.PHONY: install demo test lint

install: .venv/.installed

demo: install
	$(BIN)/coastgate demo

# The tests start many processes, and each would otherwise compile the whole source again.
test: export PYTHONDONTWRITEBYTECODE =
test: install
	$(BIN)/pytest -n 4 --dist worksteal

lint: install
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet uv

.venv/.installed: pyproject.toml uv.lock | $(UV)
	$(UV) sync --quiet --locked --compile-bytecode --all-extras --python .tools/bin/python
	touch $@
