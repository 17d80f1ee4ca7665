"""A study: its parts, and the cases that crossing their settings gives."""
import itertools
from dataclasses import asdict, dataclass
from typing import Any

from .common import Json

# Each of these needs a launch of its own. The variants and sums of a case share one.
CASE_AXES = ("matrix", "orientation", "order", "partition", "placement", "kernel", "step", "ranks")
AXES = (*CASE_AXES, "variant", "sum")
LAUNCHERS = ("mpirun", "slurm", "hosts", "simgrid")


@dataclass
class Part:
    """Cases that are launched in the same way."""
    name: str
    axes: dict[str, list[Any]]
    launcher: str = "mpirun"
    launches: int = 5
    pairs: int = 100
    timeout: int = 600
    oversubscribe: bool = True
    overlap: bool = False
    hosts: int = 2
    cores_per_node: int = 32
    map_by: str = "core"
    events: str = "none"
    plugin: str = ""
    launcher_flags: tuple[str, ...] = ()

    @property
    def network(self) -> str:
        dealt = ", ranks dealt round-robin" if self.map_by == "node" else ""
        return {"hosts": f"TCP between {self.hosts} namespace hosts",
                "simgrid": f"SimGrid, {self.cores_per_node} cores a node",
                "slurm": "srun", "mpirun": "mpirun"}[self.launcher] + dealt


@dataclass
class Matrix:
    source: str
    note: str = ""
    flags: tuple[str, ...] = ()  # how to read it: --index-base, --columns
    orientation: str = "auto"  # where the part leaves it open


@dataclass
class Case:
    number: int
    part: Part
    at: Json  # its value on each of CASE_AXES

    def __str__(self) -> str:
        varied = [f"{axis} {self.at[axis]}" for axis in CASE_AXES[1:-1]
                  if len(self.part.axes[axis]) > 1]
        return ", ".join([self.at["matrix"], *varied, count(self.at["ranks"], "rank")])


@dataclass
class Study:
    title: str
    description: str
    matrices: dict[str, Matrix]
    parts: list[Part]
    total_pairs: int  # if not 0, scaling is also shown for set-up plus this many pairs
    published: list[Json]  # imbalance tables to print beside the measured ones

    def cases(self) -> list[Case]:
        points = [(part, dict(zip(CASE_AXES, values))) for part in self.parts
                  for values in itertools.product(*(part.axes[axis] for axis in CASE_AXES))]
        for _, at in points:
            if at["orientation"] == "auto":
                at["orientation"] = self.matrices[at["matrix"]].orientation
        return [Case(number, part, at) for number, (part, at) in enumerate(points, 1)]

    def layouts(self) -> list[tuple[str, str, str]]:
        """Every (matrix, orientation, order), each of which has one table of imbalance."""
        return list(dict.fromkeys((case.at["matrix"], case.at["orientation"], case.at["order"])
                                  for case in self.cases()))

    def to_json(self) -> Json:
        return asdict(self)

    @staticmethod
    def from_json(saved: Json) -> "Study":
        matrices = {name: Matrix(**matrix) for name, matrix in saved["matrices"].items()}
        return Study(saved["title"], saved["description"], matrices,
                     [Part(**part) for part in saved["parts"]], saved["total_pairs"],
                     saved["published"])


def count(number: int, noun: str, ending: str = "s") -> str:
    return f"{number:,} {noun}{'' if number == 1 else ending}"
