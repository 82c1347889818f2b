PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo serve test lint translations examples benchmark

demo: .venv/ready
	$(BIN)/vocqa demo

serve: .venv/ready
	$(BIN)/vocqa serve --demo

# Three workers fill two cores, since the tests of real processes spend much of their time waiting.
# The idle threads of numerical libraries would spin on those cores.
test: export OMP_NUM_THREADS = 1
test: export OPENBLAS_NUM_THREADS = 1
test: .venv/ready-dev
	$(BIN)/pytest -n 3 --dist worksteal
	$(BIN)/pytest -n 3 --dist worksteal tests/server --postgresql --ignore tests/server/test_browser.py

lint: .venv/ready-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

translations: .venv/ready-dev
	$(BIN)/python -m tests.catalogue

examples: .venv/ready
	for file in examples/protocols/*.xlsx; do \
		rm $$file && $(BIN)/vocqa template $$(basename $$file .xlsx) --example --out $$file; \
	done

# The tools to compare with get an environment of their own: SaQC is under the GPL, and no dependency of ours.
benchmark: .venv-bench/ready
	.venv-bench/bin/python -m benchmarks.speed
	.venv-bench/bin/python -m benchmarks.server
	.venv-bench/bin/python -m benchmarks.network
	.venv-bench/bin/python -m benchmarks.batch
	.venv-bench/bin/python -m benchmarks.link
	.venv-bench/bin/python -m benchmarks.operations
	.venv-bench/bin/python -m benchmarks.chromatograms
	.venv-bench/bin/python -m benchmarks.detection

.venv/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

.venv/ready-dev: .venv/ready
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev,deep,agilent,cluster]"
	touch $@

.venv-bench/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python -m pip install --quiet -c constraints.txt -e ".[deep]" pecos==1.0.0 saqc==2.9.1
	touch $@
