PYTHON ?= python3
BIN := .venv/bin
DEMO := OPTIMISER_STORE=demo.db $(BIN)/optimiser

.PHONY: demo serve test lint benchmark reference

demo: .venv/installed
	$(DEMO) review studies/plant.toml --replace --out review.html --workbook review.xlsx --most 6
	$(DEMO) run studies/wearing-unit.toml --replace
	$(DEMO) run studies/wearing-unit.toml --with costs.inspection=1000 --name dearer-inspections --replace
	$(DEMO) compare wearing-unit dearer-inspections --policy inspection-chart
	$(DEMO) report wearing-unit --out report.html --title "Gearbox (example)" --note "The figures are made up."

serve: .venv/installed
	$(BIN)/optimiser serve

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: .venv/installed-dev
	$(BIN)/python benchmarks/run.py

reference: .venv/installed
	$(BIN)/python docs/commands.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/installed
