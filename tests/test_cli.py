import subprocess
import sys


def test_demo_runs_outside_the_checkout(tmp_path):
    command = [sys.executable, "-m", "lagweave", "demo"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert "realcons" in run.stdout
