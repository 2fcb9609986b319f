"""import-linter orders the parts of a package. It does not see a circle through an `__init__`."""

from graphlib import TopologicalSorter
from pathlib import Path

import grimp

PACKAGES = "fwbsim", "gateway", "engine", "fix_specs"


def test_no_file_lies_in_an_import_circle_even_for_types():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    needs = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(TopologicalSorter(needs).static_order())) == len(needs)  # Or a CycleError.


def test_no_import_is_guarded():
    sources = (p for name in PACKAGES for p in (Path(__file__).parents[1] / name).rglob("*.py"))
    assert [path for path in sources if "TYPE_CHECKING" in path.read_text("utf-8")] == []
