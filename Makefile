PYTHON ?= python3
KAFKA_PORT ?= 9092
BIN := .venv/bin

.PHONY: demo test lint soak kafka bench generated

demo: .venv/installed  ## The daemon on a simulated JFK day, with no broker
	$(BIN)/hubline demo

test: .venv/installed-test  ## Skips what needs Java, Chromium, Prometheus or ../shared, and says so
	$(BIN)/python -m deploy.compile_kernels
	$(BIN)/python -m pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

soak: .venv/installed-test  ## The long fault and load runs
	$(BIN)/python -m pytest -m long $(ARGS)

kafka:  ## One Apache Kafka broker on loopback, in the foreground; needs Java 17 and Maven
	@exec $(PYTHON) deploy/kafka/launch.py --port $(KAFKA_PORT)

bench: .venv/installed-bench  ## make bench NAME=routes
	$(BIN)/python -m benchmarks.$(or $(NAME),$(error give NAME, a module in benchmarks/))

generated: .venv/installed  ## The files that are made from the code
	$(BIN)/python -m deploy.generate

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Hubline needs Python 3.11 or later: set PYTHON=")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@ .venv/installed
