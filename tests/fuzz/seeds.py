"""seeds.py FOLDER: writes each fuzz target's first inputs into FOLDER/TARGET."""
import bz2
import gzip
import io
import lzma
import sys
from pathlib import Path

import numpy as np

FIXTURES = Path(__file__).resolve().parent.parent / "fixtures"


def texts(folder):
    plain = [path.read_bytes() for path in sorted((FIXTURES / folder).iterdir())]
    return plain + [plain[0].decode().encode("utf-16"), plain[0].replace(b"\n", b"\r\n"),
                    *(module.compress(plain[0]) for module in (gzip, bz2, lzma))]


def members(**arrays):
    """In the form that fuzz_npz.c takes."""
    def member(name, array):
        out = io.BytesIO()
        np.save(out, array)
        return name.encode() + b".npy\n" + out.getvalue()
    return b"~~".join(member(name, array) for name, array in arrays.items())


def archives():
    for kind in ("f8", ">f4", "i2", "u1", "?"):
        common = dict(shape=[2, 2], data=np.array([1, 2, 3], kind))
        for name in (b"csr", "csc"):
            yield members(format=name, indices=np.int32([0, 1, 1]), indptr=[0, 2, 3], **common)
        yield members(format=b"coo", row=[0, 1, 1], col=np.uint8([1, 0, 1]), **common)
        yield members(format=b"coo", coords=[[0, 1, 1], [1, 0, 1]], **common)


SEEDS = {
    "matrix": texts("matrices"),
    "vector": texts("vectors"),
    "number": b"12 -1.5e-7 0.12345678901234567 0x1.8p3 1.5D+300 0.1-100 1_0 nan(1) 1.#INF".split(),
    "native": [(FIXTURES / "version-1.nzp").read_bytes()],
    "npz": archives(),
    "generator": [b"gen:random,rows=9,columns=20,density=0.3,below=1,above=2,seed=3,values=ones",
                  b"gen:news20,rows=30,columns=50,transpose=yes,values=counts"],
}

for target, seeds in SEEDS.items():
    folder = Path(sys.argv[1], target)
    folder.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (folder / f"seed-{number}").write_bytes(seed)
