import subprocess
import sys

import pytest

CALLEE = "from planner.jit import {0}\n@{0}\ndef answer():\n    return {1}\n"
CALLER = """
from callee import answer
from planner.jit import kernel
@kernel
def ask():
    return answer()
"""


@pytest.mark.parametrize("decorator", ["subroutine", "portable"])
def test_a_cached_kernel_notices_an_edit_to_what_it_calls_in_another_file(tmp_path, decorator):
    (tmp_path / "caller.py").write_text(CALLER)
    script = "from caller import ask; print(ask(), len(ask.stats.cache_hits))"
    printed = []
    for answer in 1, 1, 22:
        (tmp_path / "callee.py").write_text(CALLEE.format(decorator, answer))
        printed.append(subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True))
    assert printed == ["1 0\n", "1 1\n", "22 0\n"]
