# Both targets set up a virtual environment in .venv first.
PYTHON ?= python3
BIN := .venv/bin
TYPED := build/typed/mptsp_graph

.PHONY: demo test check-install lint browser qgis poppler

demo: .venv/installed
	$(BIN)/mptsp demo

test: lint browser qgis poppler
	$(BIN)/pytest -n 2 --max-worker-restart 0

check-install: .venv/installed
	$(BIN)/python tests/check_install.py

# mypy knows nothing of package_dir, so the four folders are linked into one tree.
lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf $(TYPED) && mkdir -p $(TYPED)
	ln -s "$(CURDIR)"/mptsp_graph/* "$(CURDIR)"/instances "$(CURDIR)"/surrogates "$(CURDIR)"/cli $(TYPED)
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../mypy -p mptsp_graph

# The page tests need a browser: one on PATH, else Debian's, else Playwright's own.
browser: .venv/installed
	@(command -v chromium || command -v chromium-browser || command -v google-chrome) >/dev/null \
	|| (apt-get update -qq && apt-get install -y -qq chromium) \
	|| $(BIN)/playwright install chromium

# The tests of the styles and the plugin run in QGIS. Where it cannot be installed, they skip.
qgis:
	@/usr/bin/python3 -c "import qgis.core" 2>/dev/null \
	|| (apt-get update -qq && DEBIAN_FRONTEND=noninteractive \
	    apt-get install -y -qq --no-install-recommends qgis python3-qgis qgis-providers) \
	|| echo "QGIS could not be installed, so the tests that need it will be skipped."

# The tests of printed pages read PDFs with Poppler. Where it cannot be installed, they skip.
poppler:
	@command -v pdftotext >/dev/null \
	|| (apt-get update -qq && apt-get install -y -qq poppler-utils) \
	|| echo "Poppler could not be installed, so the tests that need it will be skipped."

.venv/installed: setup.cfg constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e ".[test]"
	touch $@
