# Each target sets up what it needs, in a virtual environment of its own.
PYTHON ?= python3
VENV ?= .venv
PIP = $(VENV)/bin/python -m pip --quiet --disable-pip-version-check
COMPILED := $(shell find mcx -name '*.pyx' -o -name '*.pxd' -o -name '*.c' -o -name '*.h')
# Packages are installed without bytecode, so let Python keep what it compiles. The tests start many interpreters.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-wheel test-packaging lint stubtest docs bench sanitize clean
.PRECIOUS: $(VENV)/%.group

run: $(VENV)/built
	@$(VENV)/bin/python -m mcx bench
	@printf '\nNext, start %s and follow docs/tutorial.md.\n' $(VENV)/bin/python

test: $(VENV)/built $(VENV)/test.group
	OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python -m pytest -q -n auto --maxprocesses 8 -m "not packaging"

# Builds the sdist and from that the wheel, installs it outside the checkout, and runs the README's example there.
test-wheel: $(VENV)/built $(VENV)/test.group
	$(VENV)/bin/python -m pytest -q -m packaging -k wheel

test-packaging: $(VENV)/built $(VENV)/test.group
	$(VENV)/bin/python -m pytest -q -m packaging

lint: $(VENV)/build.group $(VENV)/lint.group
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	PATH="$(abspath $(VENV))/bin:$$PATH" cython-lint $(filter %.pyx %.pxd,$(COMPILED))
	$(VENV)/bin/mypy

stubtest: $(VENV)/built $(VENV)/lint.group
	$(VENV)/bin/python -m mypy.stubtest --mypy-config-file pyproject.toml --allowlist .ci/stubtest-allowed \
		$(subst /,.,$(basename $(shell find mcx -name '*.pyi')))

docs: $(VENV)/built $(VENV)/docs.group
	$(VENV)/bin/python docs/site/build.py

bench: $(VENV)/built $(VENV)/bench.group
	$(VENV)/bin/python -m bench
	$(VENV)/bin/python -m bench.chart

# The tests, on a copy built with bounds checks, AddressSanitizer and UBSan. Needs GCC on Linux.
sanitize: $(VENV)/build.group $(VENV)/test.group
	rm -rf build/sanitize && mkdir -p build/sanitize
	tar -c --exclude='*.so' --exclude=__pycache__ mcx tests docs bench examples licenses .ci .github \
		*.md CITATION.cff LICENSE NOTICE Makefile setup.py pyproject.toml | tar -xC build/sanitize
	cd build/sanitize && MCX_BUILD=sanitize $(abspath $(VENV))/bin/python setup.py -q build_ext --inplace
	cd build/sanitize && PYTHONPATH="$$PWD" ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		$(abspath $(VENV))/bin/python -m pytest -q -n auto --maxprocesses 8 -m "not packaging"

clean:
	rm -rf build dist *.egg-info $(VENV)
	find mcx -name '*.so' -delete

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)
	$(PIP) install --upgrade "pip>=25.1" || { rm $@; exit 1; }

$(VENV)/%.group: pyproject.toml | $(VENV)/pyvenv.cfg
	$(PIP) install --no-compile --group $*
	@touch $@

$(VENV)/built: $(COMPILED) setup.py $(VENV)/build.group
	$(VENV)/bin/python setup.py -q build_ext --inplace
	@$(VENV)/bin/python -c "import pathlib, site; pathlib.Path(site.getsitepackages()[0], 'mcx.pth').write_text('$(CURDIR)')"
	@touch $@
