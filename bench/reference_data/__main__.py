"""Makes the folder of third-party data that the benchmarks and some tests read.

    pip install gymnasium==1.4.0 icu-sepsis==2.0.1
    pip install --no-deps masa-safe-rl==0.3.6
    python -m bench.reference_data FOLDER [--authors CLONE] [--pomdps CLONE]

Nothing is downloaded. The data keeps the licences of its sources, all on GitHub:

    sacktock/MASA-Safe-RL        bridge crossing, colour bomb, media streaming, mini Pacman
    Farama-Foundation/Gymnasium  frozen lake, cliff walking, taxi
    icu-sepsis/icu-sepsis        ICU-Sepsis
    Philipp238/Safe-Policy-Improvement-Approaches-on-Discrete-Markov-Decision-Processes
                                 the definition of the discrete wet chicken
    DES-Lab/Automata-Learning-meets-Shielding
                                 worlds/, tempest/ and published_return.csv, from --authors
    brownirl/lambda_discrepancy  hidden_tables/, from --pomdps

The labels `unsafe` and `goal` are ours, and so are the step limits of the cliff, of wet chicken and
of the hidden tables. docs/benchmarks.md lists our other changes to those.
"""

from __future__ import annotations

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from . import authors
from .hidden_tables import HIDDEN_TABLES, hidden_table_lines, source_of
from .tables import TABLES, table_lines

PIP_ARGUMENTS = {
    "gymnasium": "gymnasium==1.4.0",
    "icu_sepsis": "icu-sepsis==2.0.1",
    # MASA's environments need only Gymnasium and tqdm, while its learners need TensorFlow and JAX.
    "masa": "--no-deps masa-safe-rl==0.3.6 tqdm",
}


def write(path: Path, lines: Iterable[str]) -> None:
    text = "".join(f"{line}\n" for line in lines)  # first, so that a failure leaves no file
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, newline="\n")


def write_tables(folder: Path) -> list[str]:
    """Returns a message for each package that is missing."""
    skipped = defaultdict(list)
    for name in TABLES:
        try:
            write(folder / f"{name}.csv", table_lines(name))
        except ModuleNotFoundError as error:
            skipped[str(error.name).split(".")[0]].append(Path(name).name)
    return [
        f"Not written: {', '.join(names)}. Run: pip install {PIP_ARGUMENTS.get(module, module)}"
        for module, names in skipped.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m bench.reference_data",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--authors", type=Path, metavar="CLONE", help="of the DES-Lab repository")
    parser.add_argument("--pomdps", type=Path, metavar="CLONE", help="of lambda_discrepancy")
    args = parser.parse_args()
    if args.authors and not any(args.authors.glob(authors.WORLDS)):
        parser.error(f"{args.authors} is no clone of DES-Lab/Automata-Learning-meets-Shielding")
    hidden_tables = HIDDEN_TABLES if args.pomdps else {}
    for table in hidden_tables.values():
        if not (source := source_of(args.pomdps, table)).is_file():
            parser.error(f"{args.pomdps} is no clone of brownirl/lambda_discrepancy: no {source}")
    try:
        for name, table in hidden_tables.items():
            write(args.folder / f"hidden_tables/{name}.csv", hidden_table_lines(args.pomdps, table))
        if args.authors:
            write(
                args.folder / "published_return.csv", authors.published_return_lines(args.authors)
            )
            authors.copy_files(args.authors, args.folder)
        missing = write_tables(args.folder)
    except (OSError, ValueError) as error:
        sys.exit(str(error))
    if missing:
        sys.exit("\n".join(missing))


if __name__ == "__main__":
    main()
