"""Runs one command under a time limit, and leaves none of its processes behind."""
import contextlib
import os
import signal
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from .common import Json, StudyError, printable, read_json

GRACE_SECONDS = 5
CANNOT_RUN_HERE = 77  # the exit status of scripts/hosts without the rights


class LaunchFailed(StudyError):
    """The text is the end of what the command printed."""


class Unavailable(StudyError):
    """This machine cannot launch in the way asked for."""


def stop(process: subprocess.Popen[bytes]) -> None:
    # A launcher needs a moment after SIGTERM to end its ranks, which have groups of their own.
    for request in (signal.SIGTERM, signal.SIGKILL):
        with contextlib.suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, request)
            process.wait(GRACE_SECONDS)


def gist(output: str, status: int) -> str:
    """nzp's last message if it ended by itself, and after a crash the last lines of all."""
    lines = [line.strip() for line in output.splitlines() if line.strip("- \t")]
    own = [line for line in lines if line.startswith("nzp") and status in (1, 2)]
    return printable("\n".join(own[-1:] or lines[-8:]))[-2000:]


def run(command: Sequence[str], environment: Mapping[str, str], timeout: float) -> str:
    """Gives what the command printed. NZP_ variables are hidden: only the study sets settings."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NZP_")}
    with tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as log:
        try:
            process = subprocess.Popen(command, env={**environment, **inherited}, stdout=log,
                                       stderr=log, stdin=subprocess.DEVNULL, start_new_session=True)
        except OSError as error:
            raise LaunchFailed(f"cannot start {printable(command[0])}: {error.strerror}") from None
        try:
            status = process.wait(timeout)
        except subprocess.TimeoutExpired:
            raise LaunchFailed(f"stopped after {timeout:g} s; raise 'timeout' in the study if it "
                               "needs longer") from None
        finally:
            stop(process)
        log.seek(0)
        output = log.read()
    if status == CANNOT_RUN_HERE:
        raise Unavailable(gist(output, status))
    if status != 0:
        raise LaunchFailed(f"exit status {status}: {gist(output, status)}")
    return output


def run_for_json(command: Sequence[str], environment: Mapping[str, str], timeout: float,
                 kind: str, scratch: Path) -> Json:
    """Runs an nzp command with --json. `scratch` must be a folder that rank 0 can reach."""
    with tempfile.TemporaryDirectory(dir=scratch, prefix=".launch-") as folder:
        path = Path(folder, "output.json")
        run([*command, "--json", str(path)], environment, timeout)
        try:
            return read_json(path, kind)
        except StudyError as error:
            raise LaunchFailed(printable(error)) from None
