VENV ?= .venv
PYTHON = $(VENV)/bin/python

.PHONY: setup demo test long-tests lint package generated benchmark validation

setup:
	@sh scripts/setup.sh $(VENV)

demo: setup
	$(PYTHON) scripts/demo.py build/demo

test: setup
	$(PYTHON) -m pytest -n 2

long-tests: setup
	$(PYTHON) -m pytest -n 2 -m long

# The QGIS plugin repository takes only a ZIP that was made with REPOSITORY=https://…
package:
	python3 scripts/package.py dist --repository "$(REPOSITORY)" --tracker "$(TRACKER)"

# mypy and Bandit read the unpacked ZIP: it is what ships, and has the package's real name.
lint: setup
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	set -e; shipped=$$(mktemp -d); trap 'rm -rf "$$shipped"' EXIT; \
	$(PYTHON) -m zipfile -e "$$($(PYTHON) scripts/package.py --quiet "$$shipped")" "$$shipped"; \
	cp scripts/*.py "$$shipped"; \
	$(PYTHON) -m mypy "$$shipped"; \
	$(PYTHON) -m bandit -q -r "$$shipped/scr_design"

# Without a seed, Qt writes the models' attributes in another order each time.
generated: setup
	$(PYTHON) scripts/reference_page.py
	QT_HASH_SEED=0 $(PYTHON) scripts/build_models.py
	$(PYTHON) scripts/pin_interface.py
	$(PYTHON) scripts/extract_strings.py

benchmark: setup
	$(PYTHON) benchmarks/speed.py

validation: setup
	$(PYTHON) benchmarks/validation.py
