PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-lowest test-rulebook test-oms lint browser

run: .venv/installed
	$(BIN)/fwbsim serve --bots

test: .venv/installed-test browser
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

# The same tests with the lowest version of each dependency that pyproject.toml allows.
# The test tools stay recent, as far as those versions let them.
LOWEST := .venv/lowest
test-lowest: .venv/installed-test browser
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct --no-deps \
		--extra dask --output-file $(LOWEST)/versions.txt pyproject.toml
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraints $(LOWEST)/versions.txt -e '.[test]'
	$(LOWEST)/bin/pytest -n auto --maxprocesses 4 --dist loadfile

test-rulebook: .venv/installed-test
	$(BIN)/python -m tests.engine.rulebook.faults
	$(BIN)/python -m tests.engine.rulebook.days 1000000

test-oms: .venv/installed-test
	$(BIN)/python -m tests.oms

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The console's tests drive Chromium: the system's if there is or can be one, else Playwright's.
browser: .venv/installed-test
	@{ command -v chromium || command -v chromium-browser || command -v google-chrome; } >/dev/null \
	|| { [ "$$(id -u)" = 0 ] && apt-get update -qq \
		&& DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends chromium >/dev/null; } \
	|| $(BIN)/playwright install chromium \
	|| echo "Chromium could not be installed, so the console's browser tests cannot run."

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("fwbsim needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml gateway/wire/primitives/compiled.c | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

.venv/installed-test: pyproject.toml gateway/wire/primitives/compiled.c | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --prefer-binary -e '.[test]'
	@touch $@ .venv/installed
