"""Builds the paper as a PDF. Its tables, figures and findings come from study results."""
import argparse
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from nzp_study import plots, results
from nzp_study.common import StudyError, printable, read_json

from . import context, latex, scaling, variants

HOME = Path(__file__).resolve().parent.parent
STUDIES = ("paper", "variants", "placement")


def generate(source: Path, folder: Path) -> None:
    for name in STUDIES:
        if not (source / f"{name}.json").is_file():
            raise StudyError(f"{source / name}.json is missing; paper/refresh measures it")
    studies = {name: results.load(source / f"{name}.json") for name in STUDIES}
    if empty := [name for name in STUDIES if not studies[name].results]:
        raise StudyError(f"{source / empty[0]}.json holds no measurement; run paper/refresh")
    peers = source / "peers.json"
    content = (scaling.content(studies["paper"]) | variants.content(studies["variants"]) |
               context.content(studies, read_json(peers, "nzp-peers") if peers.exists() else None))
    (folder / "generated.tex").write_text(latex.definitions(content), encoding="utf-8")
    for name, figure in scaling.figures(studies["paper"]).items():
        (folder / f"{name}.pdf").write_bytes(plots.render(figure, "pdf"))


def typeset(folder: Path) -> Path:
    shutil.copy(HOME / "paper.tex", folder)
    for _ in range(2):  # the second pass fills in the references
        done = subprocess.run(["pdflatex", "-no-shell-escape", "-halt-on-error", "paper.tex"],
                              cwd=folder, stdin=subprocess.DEVNULL, capture_output=True,
                              text=True, errors="replace", check=False)
        if done.returncode != 0:
            raise StudyError("pdflatex failed:\n" + "\n".join(done.stdout.splitlines()[-15:]))
    return folder / "paper.pdf"


def main() -> int:
    parser = argparse.ArgumentParser(prog="paper/build", description=__doc__, allow_abbrev=False)
    parser.add_argument("--results", type=Path, default=HOME / "results", metavar="DIR",
                        help="the folder of results (default: paper/results)")
    parser.add_argument("-o", dest="output", type=Path, default=HOME / "paper.pdf", metavar="FILE",
                        help="the PDF to write (default: paper/paper.pdf)")
    options = parser.parse_args()
    try:
        if not shutil.which("pdflatex"):
            raise StudyError("pdflatex is not installed; run scripts/install-packages paper")
        with tempfile.TemporaryDirectory(dir=options.output.parent, prefix=".paper-") as folder:
            generate(options.results, Path(folder))
            typeset(Path(folder)).replace(options.output)
    except (StudyError, OSError) as error:
        print(f"paper: {printable(error)}", file=sys.stderr)
        return 1
    print(options.output)
    return 0


if __name__ == "__main__":
    sys.exit(main())
