PYTHON ?= python3
JOBS ?= 2
OUT ?= results
BIN := $(CURDIR)/.venv/bin
VOBENCH := $(BIN)/vobench
CUTEST := cutest cutest-small cutest-ablation cutest-moved cutest-defaults cutest-small-defaults

.PHONY: tables test verify results check-results check-install bench bench-speed bench-cutest

# The matrices are tiny here, so BLAS threads would only compete with each other.
test results: export OPENBLAS_NUM_THREADS := 1

tables: .venv/installed
	@$(VOBENCH) table1 && echo && $(VOBENCH) table2 && echo && $(VOBENCH) table3

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n $(JOBS)

verify: .venv/installed
	$(VOBENCH) verify

# Made aside and then moved, so that a failure leaves the old results whole.
results: .venv/installed
	rm -rf build/new && mkdir -p build/new $(OUT)
	$(VOBENCH) table1 --format markdown > build/new/table1.md
	$(VOBENCH) table2 --format markdown > build/new/table2.md
	$(VOBENCH) table3 --modern --format markdown > build/new/table3.md
	$(VOBENCH) verify --format markdown > build/new/verify.md
	$(VOBENCH) claims --format markdown > build/new/claims.md
	$(VOBENCH) figure3 --out build/new/figure3.png
	$(VOBENCH) figure4 --out build/new/figure4.png
	mv build/new/* $(OUT)

check-results: .venv/installed
	rm -rf build/fresh
	$(MAKE) results OUT=build/fresh
	$(BIN)/python tests/check_results.py results build/fresh

check-install: .venv/installed-dev
	rm -rf build/dist
	$(BIN)/python -m build --outdir build/dist . > /dev/null
	$(BIN)/python tests/check_install.py build/dist/*.whl

bench: bench-speed bench-cutest

bench-speed: .venv/installed
	mkdir -p build
	$(BIN)/python tests/benchmarks/speed.py > build/speed.md
	mv build/speed.md $(OUT) && cat $(OUT)/speed.md

# One folder for all the configs, so that a run that they share is made once.
bench-cutest: .venv/installed-dev
	mkdir -p build $(OUT)/cutest
	set -e; for name in $(CUTEST); do \
	  $(VOBENCH) bench configs/$$name.yaml --out build/cutest --jobs $(JOBS) --format markdown \
	    > build/$$name.md; \
	  mv build/$$name.md $(OUT)/cutest; cat $(OUT)/cutest/$$name.md; \
	  case $$name in cutest|cutest-small) \
	    cp build/cutest/profiles/*-[fgH].svg $(OUT)/cutest; \
	    cp build/cutest/runs.csv $(OUT)/cutest/$$name.csv;; \
	  esac; \
	done

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable . >&2
	touch $@

# The two peers have no wheel for some platforms; their tests are then skipped.
.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet --editable '.[dev,cutest,cluster]'
	-$(BIN)/pip install --quiet --only-binary galahad-optrove,nlopt --editable '.[galahad,nlopt]'
	touch $@
