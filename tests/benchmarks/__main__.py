"""Prints each performance figure beside its target: python -m tests.benchmarks [SECTION...]"""

import importlib
import logging
import sys
from pathlib import Path

MODULES = sorted(Path(__file__).parent.glob("[a-z]*.py"))
SECTIONS = [path.stem for path in MODULES if "\ndef measure(" in path.read_text("utf-8")]

logging.disable()  # cautions on the results are beside the point here
for name in sys.argv[1:] or SECTIONS:
    if name not in SECTIONS:
        sys.exit(f"No section {name}. Choose from {', '.join(SECTIONS)}.")
    print(f"\n{name}")
    for figure in importlib.import_module(f"tests.benchmarks.{name}").measure():
        print(figure, flush=True)
