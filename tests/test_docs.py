"""Every example in the manual runs. Blocks marked sh only name make's targets."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    pytest.param(language, code, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, (language, code) in enumerate(
        re.findall(r"```(python|bash)\n(.*?)```", page.read_text(), re.DOTALL)
    )
    # Its blocks are one program, which test_manual.py runs.
    if (page.stem, language) != ("walk-through", "python")
]


@pytest.mark.parametrize(("language", "code"), EXAMPLES)
def test_example_runs(service, tmp_path, language, code):
    if language == "bash" and not shutil.which("curl"):
        pytest.skip("curl is not installed.")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    command = [sys.executable, "-c"] if language == "python" else ["bash", "-e", "-c"]
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    code = code.replace("127.0.0.1:8000", f"127.0.0.1:{service.base_url.port}")
    output = subprocess.check_output(
        [*command, code], cwd=tmp_path, env=os.environ | path, text=True, timeout=200
    )
    assert re.search(r"0\.\d", output)
    assert '"detail"' not in output
