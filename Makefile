PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: install demo quick test lint wheel lock

install: $(INSTALLED)

# uv is much faster, but does not read pip's configuration. Where it cannot reach an index, pip takes over.
$(INSTALLED): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bdarma-ops needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -r requirements.lock -e . \
		|| $(BIN)/python -m pip install --quiet -r requirements.lock -e .
	@touch $@

demo: install
	$(BIN)/bdarma demo demo

# For use while editing: the short tests, which need no Stan, Airflow, MLflow or server.
quick: install
	$(BIN)/python -m pytest -p tests.quick -q -rfE -n 2 --dist loadfile

test: install
	$(BIN)/bdarma install-stan
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder --durations 10

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel: install
	$(BIN)/python -m bdarma_ops.engine.wheel . dist

lock: install
	$(BIN)/uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate -o requirements.lock
