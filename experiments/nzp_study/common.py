"""What every part of the runner uses: its error, its home, and safe reading and writing."""
import json
import os
import sys
from pathlib import Path
from typing import Any

Json = dict[str, Any]

# experiments/ in the source tree, and share/nzp/experiments when installed.
HOME = Path(__file__).resolve().parent.parent


class StudyError(Exception):
    """A fault that the user can mend. Its text gives the cause and the remedy."""


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def printable(text: object) -> str:
    """File names may hold control characters and bytes that are not UTF-8."""
    return "".join(letter if letter.isprintable() or letter == "\n" else "\ufffd"
                   for letter in str(text))


def write_whole(path: Path, content: str | bytes) -> None:
    """Writes a file that appears whole or not at all, even if the power fails."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_json(path: Path, kind: str, version: int = 1) -> Json:
    """Reads a document whose "format" is `kind`, of this version or an older one."""
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise StudyError(f"{path}: cannot read it as {kind}: {error}") from None
    if not isinstance(document, dict) or document.get("format") != kind:
        raise StudyError(f"{path}: not in the {kind} format")
    if not isinstance(document.get("version"), int) or document["version"] > version:
        raise StudyError(f"{path}: {kind} version {document.get('version')} is newer than this "
                         f"runner's {version}; use a newer nzp")
    return document
