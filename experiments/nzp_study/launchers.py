"""The ways of starting ranks: mpirun, Slurm, namespace hosts and SimGrid."""
import json
import os
import re
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

from . import process
from .common import HOME, Json, StudyError, say
from .study import Part, count

HOSTS = HOME.parent / "scripts" / "hosts"
SIMULATION = HOME / "simulation"


def find_nzp(given: str | None) -> Path:
    places = [given] if given else [str(HOME.parent / "build/bin/nzp"),
                                    str(HOME / "../../../bin/nzp"), "nzp"]
    for place in places:
        if found := shutil.which(place):
            return Path(found).resolve()
    raise StudyError(f"{given}: not a program that can be run" if given else
                     "found no nzp command; build it with ./quickstart, or give --nzp PATH")


def find_mpirun(nzp: Path) -> str:
    """The launcher of the MPI that nzp is linked with, where several are installed."""
    suffix = "mpich" if b"libmpich" in nzp.read_bytes() else "openmpi"
    cache = nzp.parent.parent / "CMakeCache.txt"
    configured = re.findall(r"^MPIEXEC_EXECUTABLE:\w+=(.+)$", os.fsdecode(cache.read_bytes()),
                            re.MULTILINE) if cache.is_file() else []
    debian = [f"mpirun.{suffix}"] if shutil.which("mpirun") == "/usr/bin/mpirun" else []
    return next(filter(shutil.which, [*debian, *configured, "mpiexec"]), "mpirun")


def local_cores() -> int:
    return len(os.sched_getaffinity(0))


@dataclass
class Machine:
    nzp: Path
    mpirun: str
    cores: int | None = None  # what real launches may use, if the user said
    simulated_nzp: Path | None = None

    def cores_for(self, part: Part) -> int | None:
        """None where there is no known limit."""
        if part.launcher == "simgrid":
            return None
        if part.launcher == "hosts":
            return local_cores()
        allocated = int(os.environ.get("SLURM_NTASKS", 0)) or None
        return self.cores or allocated or (local_cores() if part.launcher == "mpirun" else None)

    def crowded(self, part: Part, ranks: int) -> bool:
        return ranks > (self.cores_for(part) or ranks)

    def refusal(self, part: Part, ranks: int) -> str:
        """Why the study itself does not want this launch here, or nothing."""
        if part.oversubscribe or not self.crowded(part, ranks):
            return ""
        return f"needs more than the {count(self.cores_for(part) or 0, 'core')} at hand"

    def environment(self, part: Part, ranks: int) -> dict[str, str]:
        """Defaults for Open MPI, which MPICH ignores and the user's own variables override."""
        variables = {"OMPI_MCA_rmaps_base_oversubscribe": "1",
                     "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}
        if os.geteuid() == 0:
            variables |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
        if self.crowded(part, ranks):
            variables |= {"OMPI_MCA_hwloc_base_binding_policy": "none",
                          "OMPI_MCA_mpi_yield_when_idle": "1"}
        return variables

    def program(self, part: Part) -> Path:
        return self.simulated_nzp if self.simulated_nzp and part.launcher == "simgrid" else self.nzp

    def command(self, part: Part, ranks: int) -> list[str]:
        """Everything up to nzp's own arguments."""
        tail = [*part.launcher_flags, "-n", str(ranks), str(self.program(part))]
        by_node = part.map_by == "node"
        if part.launcher == "simgrid":
            return [*simulator(part), *tail]
        if part.launcher == "slurm":
            head = ["srun", "--kill-on-bad-exit=1", *["--distribution=cyclic"] * by_node,
                    *["--overcommit"] * self.crowded(part, ranks)]
        else:
            head = [self.mpirun, *["-map-by", "node"] * by_node]
        if part.launcher == "hosts":
            slots = [(ranks + host) // part.hosts for host in reversed(range(part.hosts))]
            head = [str(HOSTS), "--slots", ",".join(str(n) for n in slots if n), "--", *head]
        return [*head, *tail]

    def prepare_simulator(self, part: Part) -> Json:
        """Builds the simulated nzp unless the user gave one, and describes the cluster."""
        if not shutil.which("smpirun"):
            raise process.Unavailable("SimGrid is not installed (Debian: libsimgrid-dev)")
        if not self.simulated_nzp:
            if not (SIMULATION / "build").is_file():
                raise process.Unavailable("build nzp with experiments/simulation/build in its "
                                          "source tree, and give --simulated-nzp PATH")
            folder = HOME.parent / "build-simulated"
            say(f"Building nzp for SimGrid in {folder}")
            process.run([str(SIMULATION / "build"), str(folder)], {}, 1800)
            self.simulated_nzp = folder / "bin/nzp"
        cluster: Json = json.loads(process.run([*simulator(part), "--describe"], {}, 60))
        return cluster


def simulator(part: Part) -> list[str]:
    return [str(SIMULATION / "launch"), "--cores-per-node", str(part.cores_per_node),
            "--map-by", part.map_by]


def batch_script(ranks: int, arguments: list[str]) -> str:
    """A Slurm job that runs the runner with these arguments."""
    values = {"RANKS": str(ranks), "FOLDER": shlex.quote(os.getcwd()),
              "COMMAND": shlex.join([str(HOME / "run"), *arguments])}
    return re.sub(r"@([A-Z]+)@", lambda match: values[match[1]],
                  (HOME / "templates/slurm.sbatch").read_text())
