"""What the end-to-end tests share. NZP_TEST_BUILD names the build folder."""
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(os.environ.get("NZP_TEST_BUILD", ROOT / "build")).resolve()


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def build():
    return BUILD


@pytest.fixture(scope="session")
def launch():
    """launch(program, *arguments, ranks=2, env={}, status=0) gives the finished process."""
    def run(*command, ranks=2, env=None, status=0, timeout=120, **more):
        clean = {name: value for name, value in os.environ.items() if not name.startswith("NZP_")}
        if "input" not in more:
            more["stdin"] = subprocess.DEVNULL
        done = subprocess.run(["timeout", str(timeout), BUILD / "launch", str(ranks),
                               *map(str, command)], env=clean | (env or {}), capture_output=True,
                              text=True, errors="replace", **more)
        assert done.returncode == status, done.stdout + done.stderr
        return done
    return run


@pytest.fixture(scope="session")
def nzp(launch):
    """Like launch, for the nzp command."""
    return lambda *arguments, **options: launch(BUILD / "bin" / "nzp", *arguments, **options)
