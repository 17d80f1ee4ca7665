"""Building the programs, and starting them all on the same cores."""
import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

Json = dict[str, Any]
ROOT = Path(__file__).resolve().parents[3]


class Failure(Exception):
    """Its text gives the cause."""


def output_of(command: list[str], what: str, environment: dict[str, str] | None = None) -> str:
    try:
        done = subprocess.run(command, env=environment, stdin=subprocess.DEVNULL,
                              capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise Failure(f"{what}: cannot run {command[0]}: {error.strerror}") from None
    if done.returncode != 0:
        lines = dict.fromkeys((done.stderr or done.stdout).strip().splitlines())  # once, not a rank
        raise Failure(f"{what}: " + ("\n".join(lines) or f"ended with status {done.returncode}"))
    return done.stdout


def separate_cores() -> list[int]:
    """One hardware thread of each core that this process may use."""
    first: dict[str, int] = {}
    for cpu in sorted(os.sched_getaffinity(0)):
        siblings = Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list")
        first.setdefault(siblings.read_text() if siblings.exists() else str(cpu), cpu)
    return list(first.values())


def processor() -> str:
    names = re.findall(r"^model name\s*: (.*)$", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return str(names[0]) if names else os.uname().machine


def commit() -> str | None:
    try:
        return output_of(["git", "-C", str(ROOT), "describe", "--always", "--dirty"], "git").strip()
    except Failure:
        return None


class Machine:
    def __init__(self, build: Path, mkl: str | None, ranks: int) -> None:
        self.build, self.ranks = build.resolve(), ranks
        self.cores = separate_cores()[:ranks]
        self.oversubscribed = len(self.cores) < ranks
        listing = self.build / "experiments/peers/found"
        if not listing.exists() or (mkl and self.cached("NZP_MKL_ROOT") != os.path.abspath(mkl)):
            output_of(["cmake", "-S", str(ROOT), "-B", str(self.build),
                       *([f"-DNZP_MKL_ROOT={os.path.abspath(mkl)}"] if mkl else [])], "configuring")
        output_of(["cmake", "--build", str(self.build), "--target", "peers", "--parallel",
                   str(len(os.sched_getaffinity(0)))], "building")
        self.programs = listing.read_text().split()
        self.optimised = (self.cached("CMAKE_BUILD_TYPE") in ("Release", "RelWithDebInfo")
                          and self.cached("NZP_SANITIZE") == "OFF")
        os.sched_setaffinity(0, self.cores)

    def cached(self, name: str) -> str:
        cache = os.fsdecode((self.build / "CMakeCache.txt").read_bytes())
        return "".join(re.findall(rf"^{name}:\w+=(.*)$", cache, re.MULTILINE))

    def mpirun(self) -> str:
        """Where Debian has both MPIs, the launcher has the compiler's suffix."""
        paired = self.cached("MPI_C_COMPILER").replace("mpicc.", "mpiexec.")
        found = "mpiexec." in paired and shutil.which(paired)
        return found or self.cached("MPIEXEC_EXECUTABLE")

    def environment(self, uses_mpi: bool) -> dict[str, str]:
        """The user's own variables override the defaults, but not the places and counts."""
        defaults = {"GLIBC_TUNABLES": "glibc.malloc.hugetlb=1",  # nzp asks for huge pages itself
                    "OMP_WAIT_POLICY": "passive" if self.oversubscribed else "active",
                    "OMPI_MCA_rmaps_base_oversubscribe": "1",
                    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
                    "OMPI_MCA_orte_execute_quiet": "1",
                    "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader"}  # one node: no fabrics
        if os.geteuid() == 0:
            defaults |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
        threads = "1" if uses_mpi else str(self.ranks)
        fixed = {f"{name}_NUM_THREADS": threads for name in ("OMP", "MKL", "RSB", "OPENBLAS")}
        if uses_mpi:  # the ranks bind themselves
            fixed |= {"OMPI_MCA_hwloc_base_binding_policy": "none", "OMP_PROC_BIND": "false",
                      "PRTE_MCA_hwloc_default_binding_policy": "none"}
        else:
            fixed |= {"OMP_PLACES": ",".join(f"{{{core}}}" for core in self.cores),
                      "OMP_PROC_BIND": "close", "MKL_DYNAMIC": "false"}
        return defaults | dict(os.environ) | fixed

    def run(self, program: str, arguments: list[str], ranks: int | None) -> list[Json]:
        """Gives the lines of JSON that it printed. With no ranks, it runs on threads."""
        command = [str(self.build / "bin" / f"peers-{program}"), *arguments]
        if ranks:
            command = [self.mpirun(), "-n", str(ranks), *command]
        lines = output_of(command, program, self.environment(bool(ranks))).splitlines()
        return [json.loads(line) for line in lines if line.startswith("{")]
