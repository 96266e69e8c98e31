"""The examples in the README and the manual run as they are printed."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = "".join((ROOT / page).read_text("utf-8") for page in ["README.md", "docs/python.md"])
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGES, re.DOTALL)
# What each prints, in their order.
OUTPUTS = [
    r"^optimal 4\.5225",
    "^optimal",
    r"^optimal 2\.9999",
    r"^\[4\. 2\.\]\n\[1\.\]$",
    r"^\[.*\]$",
]


@pytest.mark.parametrize(
    ("code", "output"), list(zip(EXAMPLES, OUTPUTS, strict=True)), ids=range(5)
)
def test_an_example(code, output, tmp_path):
    (tmp_path / "example.py").write_text(code)
    command = [sys.executable, tmp_path / "example.py"]
    run = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True)
    assert re.search(output, run.stdout)
