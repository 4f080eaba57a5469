PYTHON ?= python3
BIN := .venv/bin
PARTS := grid emulator estimator protocols monitor tuning scenarios console cli

.PHONY: demo test lint format bench

demo: .venv/installed
	$(BIN)/gridloop run itaipu-tour

# The kernels are compiled first, on two cores. The tests that follow the wall clock have the machine to themselves.
test: .venv/installed-dev
	$(BIN)/gridloop assess nine-bus --only n-1 >/dev/null & \
	$(BIN)/gridloop run itaipu40 --duration 0.1 --no-monitor --modbus-port 0 --mqtt-port 0 >/dev/null 2>&1; wait
	$(BIN)/python -m pytest -m paced
	$(BIN)/python -m pytest -m 'not paced' -n 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/src && ln -sfn ../.. build/src/gridloop
	MYPYPATH=build/src $(BIN)/mypy $(addprefix -p gridloop.,$(PARTS))
	PYTHONPATH=build/src $(BIN)/lint-imports

# The pages' sources are laid out by prettier, which needs Node.js. Nothing else does.
format: .venv/installed-dev
	$(BIN)/ruff format .
	npx --yes prettier@3.10.3 --log-level warn --print-width 120 --write 'console/static/**/*.{js,css}'

bench: .venv/installed-dev
	$(BIN)/python benchmarks/live_loop.py
	$(BIN)/python benchmarks/testbed.py
	$(BIN)/python benchmarks/console.py
	$(BIN)/python benchmarks/files.py
	$(BIN)/python -m pip install -q -c constraints.txt dpsim lightsim2grid matpowercaseframes power-grid-model
	$(BIN)/python benchmarks/estimator.py
	$(BIN)/python benchmarks/plant.py
	$(BIN)/python benchmarks/monitor.py

# Debian and Ubuntu ship Python without ensurepip; the system's pip, if there is one, can still fill the environment.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gridloop needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || ($(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install -q pip)

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing gridloop into .venv; this takes about a minute."
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[opf]'
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing gridloop and its test tools into .venv; this takes about a minute."
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[dev]'
	@touch $@ .venv/installed
