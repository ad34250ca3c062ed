# Each target sets up what it needs in .venv. It takes Python 3.11 or later, and Rust.
PYTHON ?= python3
BIN := .venv/bin
SOURCES := Cargo.toml Cargo.lock pyproject.toml $(shell find src -name '*.rs')
# One worker for each core. A file stays on one worker, so that its fixtures are made only once.
PYTEST := $(BIN)/pytest --numprocesses logical --maxprocesses 8 --dist loadfile --no-loadscope-reorder

# The tests start many interpreters, which should not each compile pandas and pyarrow anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: build build-checked test quick fuzz demo bench evidence lint docs check-install

$(BIN)/python:
	$(PYTHON) -m venv .venv

# An editable install, built with one Cargo profile: Python files are read from the checkout.
# The checkout holds one extension at a time, so building it with one profile undoes the other.
.venv/built-%: $(SOURCES) | $(BIN)/python
	rm -f .venv/built-*
	$(BIN)/pip install --quiet 'maturin>=1.9.4,<2'
	VIRTUAL_ENV="$(CURDIR)/.venv" $(BIN)/maturin develop --profile $* --locked
	touch $@

# The packages of one extra, without building this one again.
.PRECIOUS: .venv/with-%
.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python .ci/requirements.py $* > $@.txt
	$(BIN)/pip install --no-compile --requirement $@.txt
	touch $@

build: .venv/built-release

build-checked: .venv/built-checked

test: build-checked .venv/with-test
	cargo test --locked --lib -- --quiet
	$(PYTEST)

quick: build-checked .venv/with-test
	$(PYTEST) -m "not slow and not cluster"

fuzz: build-checked
	fuzz/run

demo: build .venv/with-demo
	$(BIN)/python examples/flights.py

bench: build .venv/with-bench
	$(BIN)/python -m benches

evidence: build .venv/with-bench
	$(BIN)/python -m benches.estimates

lint: build-checked .venv/with-lint
	cargo fmt --check
	rustfmt --check --edition 2024 fuzz/src/bin/*.rs
	PYO3_PYTHON="$(CURDIR)/$(BIN)/python" cargo clippy --locked --quiet --all-targets --features python -- -D warnings
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --mypy-config-file pyproject.toml levysketch._core

# The site, in build/site. A broken link or anchor fails the build.
docs: build-checked .venv/with-docs
	rm -rf build/pages
	mkdir -p build/pages
	cp -R README.md CONTRIBUTING.md LICENSE-* docs examples benches build/pages
	$(BIN)/zensical build --clean --strict
	$(BIN)/python .ci/check_site.py build/site

check-install: build-checked
	.ci/check-install
