"""Who takes part, and in which set-ups."""
from dataclasses import dataclass

STORES = ("store=A", "store=At", "store=both")


@dataclass(frozen=True)
class Contender:
    name: str  # as --only takes it
    title: str
    program: str
    set_ups: tuple[str, ...]
    tasks: tuple[str, ...] = ("pair",)
    slow_set_ups: tuple[str, ...] = ()  # tried with --thorough
    needs: str = ""  # the remedy, for a peer whose library is not found

    @property
    def uses_mpi(self) -> bool:
        return self.program in ("nzp", "limit", "petsc")


def crossed(*more: str) -> tuple[str, ...]:
    return tuple(f"{store},{setting}".rstrip(",") for store in STORES for setting in more)


def nzp_with(name: str, settings: str) -> Contender:
    return Contender(name, f"nzp {name}", "nzp", (settings,))


KERNELS = ("plain", "portable", "avx2", "avx512")
RIVALS = ("petsc", "graphblas", "rsb")  # the fastest peer is one of these; MKL is given beside it
ALL = (
    Contender("nzp", "nzp", "nzp", ("",), ("pair", "gram", "lsqr")),
    *(nzp_with(kernel, f"kernel={kernel}") for kernel in KERNELS),
    Contender("limit", "streaming limit", "limit", ("streams=1", "streams=3", "streams=6")),
    Contender("petsc", "PETSc", "petsc", crossed("row-cost=0", "row-cost=6"), ("pair", "lsqr"),
              crossed("row-cost=3", "row-cost=12", "row-cost=1000000"),
              "libpetsc-real-dev, and nzp built on the same MPI"),
    Contender("graphblas", "GraphBLAS", "graphblas", crossed("", "in-place"),
              needs="libgraphblas-dev"),
    Contender("rsb", "librsb", "rsb", crossed(""), slow_set_ups=crossed("tuned"),
              needs="librsb-dev"),
    Contender("mkl", "MKL", "mkl", (*crossed("hinted"), "store=both"),
              slow_set_ups=("store=A", "store=At"),
              needs="PyPI's mkl-devel, with its prefix in --mkl or MKLROOT"),
)
