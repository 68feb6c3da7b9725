"""What was checked and what was not, on a terminal."""

from rich.console import Console
from rich.table import Table

from hullopt.store.coverage import Coverage, MemberCount
from hullopt.wording import members_text, usage_text


def print_coverage(console: Console, coverage: Coverage) -> None:
    table = Table("Check", box=None)
    for title in ("Shells", "Beams", "Failing", "Worst usage", "In element"):
        table.add_column(title, justify="right")
    for row in coverage.checks:
        counts = (f"{count:,}" for count in (row.shells, row.beams, row.failing))
        table.add_row(row.check, *counts, usage_text(row.worst_usage), str(row.examples[0]))
    console.print(table)
    print_gaps(console, coverage)
    for doubt in coverage.doubts:
        console.print(f"In doubt: {_such_as(doubt)}. {doubt.reason}")


def print_gaps(console: Console, coverage: Coverage) -> None:
    for gap in coverage.gaps:
        console.print(f"Not checked ({gap.family}): {members_text(gap)}, since {gap.reason}.")
    if coverage.unchecked.examples:
        console.print(f"No check at all: {_such_as(coverage.unchecked)}.", style="yellow")


def _such_as(members: MemberCount) -> str:
    return f"{members_text(members)}, such as element {members.examples[0]}"
