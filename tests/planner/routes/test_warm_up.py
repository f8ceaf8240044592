import subprocess
import sys

from tests.outside import ROOT

SCRIPT = """
import sys
from numba.extending import is_jitted
from planner.routes import warm_up

warm_up(["heuristic", "exact", "joint"])
for name in [name for name in sys.modules if name.startswith("planner.routes")]:
    for value in vars(sys.modules[name]).values():
        if is_jitted(value) and value.targetoptions.get("nogil"):
            print(value.__name__, len(value.signatures))
"""


def test_no_kernel_is_left_to_compile_under_a_deadline():
    lines = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=ROOT, text=True).splitlines()
    assert len(lines) >= 5
    assert [line for line in lines if not line.endswith(" 1")] == []
