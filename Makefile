PYTHON ?= python3
BIN := .venv/bin
PARTS := grid emulator estimator protocols monitor tuning ems scenarios console cli

.PHONY: demo kernels test-quick test test-long lint format bench soak-paced soak-lockstep

demo: .venv/installed
	$(BIN)/gridloop run itaipu-tour

# The kernels are compiled first, on two cores, and the one that ends first caches the bytecode for the many processes
# to come.
kernels: export PYTHONDONTWRITEBYTECODE =
kernels: .venv/installed-dev
	$(BIN)/python tests/support/kernels.py plant & \
	$(BIN)/python tests/support/kernels.py others; $(BIN)/python -m pytest --collect-only >/dev/null; wait

IN_PARALLEL := -n 2 --dist loadfile --no-loadscope-reorder
test-quick test test-long: export PYTHONDONTWRITEBYTECODE =

test-quick: kernels
	GRIDLOOP_TEST_TIER=quick $(BIN)/python -m pytest $(IN_PARALLEL)

# The tests that follow the wall clock run one at a time, and yield to nothing: those in SPARE, which only compute, take
# the processor time that the others leave, and report last.
test: SPARE := tests/estimator tests/tuning tests/validation
test: kernels
	mkdir -p build
	nice -n 19 $(BIN)/python -m pytest -m 'not paced' $(SPARE) >build/spare-tests.log 2>&1 & \
	trap 'kill $$!; exit 130' INT TERM; failed=0; \
	$(BIN)/python -m pytest -m paced || failed=1; \
	$(BIN)/python -m pytest -m 'not paced' $(SPARE:%=--ignore=%) $(IN_PARALLEL) || failed=1; \
	wait $$! || failed=1; cat build/spare-tests.log; exit $$failed

test-long: kernels
	GRIDLOOP_TEST_TIER=long $(BIN)/python -m pytest -m paced
	GRIDLOOP_TEST_TIER=long $(BIN)/python -m pytest -m 'not paced' $(IN_PARALLEL)

# `lint` and `format` need Node.js, for the pages' JavaScript. Nothing else does.
lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/src && ln -sfn ../.. build/src/gridloop
	MYPYPATH=build/src $(BIN)/mypy $(addprefix -p gridloop.,$(PARTS))
	PYTHONPATH=build/src $(BIN)/lint-imports
	npx --yes eslint@9.39.1 --max-warnings 0 console/static

format: .venv/installed-dev
	$(BIN)/ruff format .
	npx --yes prettier@3.10.3 --log-level warn --print-width 120 --write 'console/static/**/*.{js,css}'

bench: .venv/installed-dev
	$(BIN)/python -m pip install -q -c constraints.txt dpsim lightsim2grid matpowercaseframes power-grid-model
	$(BIN)/python -m benchmarks $(ARGS)

soak-paced: .venv/installed-dev
	PYTHONPATH=tests $(BIN)/python -m soak paced $(ARGS)

soak-lockstep: .venv/installed-dev
	PYTHONPATH=tests $(BIN)/python -m soak lockstep $(ARGS)

# Debian and Ubuntu ship Python without ensurepip; the system's pip, if there is one, can still fill the environment.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gridloop needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || ($(PYTHON) -m venv --without-pip .venv && $(PYTHON) -m pip --python $(BIN)/python install -q pip)

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing gridloop into .venv; this takes about a minute."
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[opf,opendss]'
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing gridloop and its test tools into .venv; this takes about a minute."
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[dev]'
	@touch $@ .venv/installed
