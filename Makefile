# Each target sets up what it needs in .venv. It takes Python 3.11 or later, and Rust.
PYTHON ?= python3
BIN := .venv/bin
SOURCES := Cargo.toml Cargo.lock pyproject.toml $(shell find src -name '*.rs')

.PHONY: build test demo bench evidence lint check-install

$(BIN)/python:
	$(PYTHON) -m venv .venv

# An editable install: Python files are read from the checkout.
.venv/built: $(SOURCES) | $(BIN)/python
	$(BIN)/pip install --quiet 'maturin>=1.9.4,<2'
	VIRTUAL_ENV="$(CURDIR)/.venv" $(BIN)/maturin develop --release --locked
	touch $@

# The packages of one extra, without building this one again.
.PRECIOUS: .venv/with-%
.venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python .ci/requirements.py $* > $@.txt
	$(BIN)/pip install --no-compile --requirement $@.txt
	touch $@

build: .venv/built

test: build .venv/with-test
	cargo test --locked --lib -- --quiet
	$(BIN)/pytest

demo: build .venv/with-demo
	$(BIN)/python examples/flights.py

bench: build .venv/with-bench
	$(BIN)/python -m benches

evidence: build .venv/with-bench
	$(BIN)/python -m benches.estimates

lint: build .venv/with-lint
	cargo fmt --check
	rustfmt --check --edition 2024 fuzz/fuzz_targets/*.rs
	PYO3_PYTHON="$(CURDIR)/$(BIN)/python" cargo clippy --locked --quiet --all-targets --features python -- -D warnings
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest --mypy-config-file pyproject.toml levysketch._core

check-install: build
	.ci/check-install
