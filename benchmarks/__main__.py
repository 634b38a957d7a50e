"""Runs the benchmarks and prints a Markdown table."""

import importlib
import os
import pkgutil
import subprocess
import sys

import click

from benchmarks.harness import ROOT, Figure

NAMES = [
    each.name
    for each in pkgutil.iter_modules([str(ROOT / "benchmarks")])
    if each.name not in ("__main__", "harness", "peers")
]


def _line(figure: Figure) -> str:
    target = "".join(
        f"{sign} {bound:g}" for sign, bound in (("≥", figure.at_least), ("≤", figure.at_most)) if bound
    )
    value = f"{float(f'{figure.value:.3g}'):,g} {figure.unit}"
    return f"| {figure.what} | {value} | {target}{' (missed)' * figure.is_missed} | {figure.detail} |"


def print_rows(name: str) -> None:
    for figure in importlib.import_module(f"benchmarks.{name}").run():
        click.echo(_line(figure))


@click.command(epilog=f"Benchmarks: {', '.join(NAMES)}.")
@click.argument("names", nargs=-1)
def main(names: tuple[str, ...]) -> None:
    """Run the named benchmarks (a letter is enough), or all. docs/reference/speed.md says how to install the peers."""
    chosen = [
        name for name in NAMES if not names or name in names or name.split("_")[0] in map(str.lower, names)
    ]
    if not chosen:
        raise click.UsageError(f"Choose from {', '.join(NAMES)}.")
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[variable] = "1"
    click.echo("| Benchmark | Measured | Target | Detail |\n|---|---|---|---|")
    for name in chosen:
        # Each has a process of its own, or what one leaves in memory would slow the next.
        code = f"from benchmarks.__main__ import print_rows; print_rows({name!r})"
        if subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode:
            raise click.ClickException(f"The benchmark {name} failed; its error is above.")


if __name__ == "__main__":
    main()
