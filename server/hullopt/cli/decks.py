"""The commands that need a deck and no study: solve, results, init and apply."""

from collections.abc import Sequence
from math import isfinite
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()

DeckArgument = Annotated[Path, typer.Argument(help="A Nastran deck.")]

_MAX_WARNINGS = 10


def warn_passed_over(faults: Sequence[str]) -> None:
    for fault in faults[:_MAX_WARNINGS]:
        typer.echo(f"Warning: not needed here, and passed over: {fault}", err=True)
    if len(faults) > _MAX_WARNINGS:
        typer.echo(f"Warning: and {len(faults) - _MAX_WARNINGS} more like these.", err=True)


@app.command()
def solve(
    deck: DeckArgument,
    out: Annotated[Path, typer.Option(metavar="FILE.npz", help="Where the results go.")],
    buckling: Annotated[
        bool, typer.Option("--buckling", help="Also find the lowest modes of elastic buckling.")
    ] = False,
) -> None:
    """Solve a deck once with the built-in solver, and save displacements and stresses."""
    import hullopt
    from hullopt.fem import factorizer_name

    solution = hullopt.solve(deck, out, buckling=buckling)
    for row, subcase in enumerate(solution.subcases):
        largest = (solution.displacement[row, :, :3] ** 2).sum(axis=1).max() ** 0.5
        line = f"Subcase {subcase}: largest displacement {largest:.6g}"
        if solution.buckling_factor is not None:
            factor = solution.buckling_factor[row]
            line += f", buckling factor {factor:.5g}" if isfinite(factor) else ", does not buckle"
        typer.echo(line)
    typer.echo(f"Solved with {factorizer_name()}. Wrote {out}")


@app.command()
def results(
    deck: Annotated[Path, typer.Argument(help="The Nastran deck that was run.")],
    op2: Annotated[Path, typer.Argument(help="The OP2 file of that run.")],
    out: Annotated[Path, typer.Option(help="The .npz file to write.")],
) -> None:
    """Write the displacements, shell stresses and beam forces of an OP2 as arrays."""
    from hullopt.commands.results import convert_results

    found = convert_results(deck, op2, out)
    beams = f", forces of {found.beams:,} of {found.deck_beams:,} beams" if found.deck_beams else ""
    warn_passed_over(found.passed_over)
    typer.echo(
        f"Wrote {out}: {found.subcases} of {found.deck_subcases} subcases, "
        f"displacements of {found.nodes:,} of {found.deck_nodes:,} nodes, "
        f"stresses of {found.shells:,} of {found.deck_shells:,} shells{beams}."
    )
    if not found.closed:
        typer.echo(
            f"Warning: {op2} ends after a whole table, as the files of Autodesk Nastran do. "
            "From another solver, it may be cut short: see the F06 file.",
            err=True,
        )


@app.command()
def init(
    deck: DeckArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The new study. Default: study.toml beside the deck."),
    ] = None,
    solve: Annotated[
        bool, typer.Option(help="Solve the deck once, and take the limits from the result.")
    ] = True,
) -> None:
    """Draft a commented study for a deck."""
    from hullopt.commands.init import init_study

    drafted = init_study(deck, out, solve=solve)
    typer.echo(f"Wrote {drafted.path}. Its comments explain each guess.")
    typer.echo(f"Units: {drafted.units}")
    typer.echo(f"Parameters: {'; '.join(drafted.parameters)}")
    if drafted.stiffeners:
        typer.echo(f"Stiffeners: {'; '.join(drafted.stiffeners)}")
    for warning in drafted.warnings:
        typer.echo(f"Warning: {warning}", err=True)
    typer.echo(f'Next: hullopt check "{drafted.path}"')


@app.command()
def apply(
    deck: DeckArgument,
    tables: Annotated[
        list[Path],
        typer.Argument(
            metavar="TABLE...", help="CSV files with element_id, and thickness, grade or profile."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DECK", help="The new deck.")],
) -> None:
    """Write the thicknesses, grades, profiles and bars of tables into a copy of a deck."""
    from hullopt.commands.apply import apply_table

    applied = apply_table(deck, tables, out)
    warn_passed_over(applied.passed_over)
    others = {
        "Shells with a grade": applied.graded,
        "Beams with a profile": applied.profiled,
        "Bars": applied.bars,
    }
    typer.echo(
        f"Wrote {out}. Shells listed: {applied.listed}, changed: {applied.changed}. "
        f"New PSHELLs: {applied.new_properties}."
        + "".join(f" {label}: {count}." for label, count in others.items() if count)
    )
    for note in applied.left_out:
        typer.echo(f"Warning: {note}", err=True)
