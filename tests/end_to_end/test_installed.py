import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

from tests.support.servers import scratch_folder

ROOT = Path(__file__).parents[2]


def test_the_demo_runs_from_a_built_wheel():
    """The wheel's own files, with this environment's dependencies. The checkout is not on the path."""
    with scratch_folder() as folder:
        install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", folder / "site", ROOT]
        subprocess.run(install, check=True, capture_output=True)
        env = {name: value for name, value in os.environ.items() if not name.startswith("LEDGER_")}
        env["PYTHONPATH"] = os.pathsep.join([str(folder / "site"), sysconfig.get_path("purelib")])
        # -S leaves out the .pth file that points at the checkout.
        demo = [sys.executable, "-S", "-m", "service", "demo"]
        done = subprocess.run(demo, env=env, cwd=folder, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr
    assert re.search(r"α \+ β \+ γ \+ δ \+ ε +0\.00", done.stdout)
    assert "verify: ok" in done.stdout
    assert "replay: ok" in done.stdout
