"""Tables and progress bars for the terminal. Text is never interpreted as markup."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from daq.cli.command import echo
from daq.commands import with_commands


def console(*, stderr: bool = False) -> Console:
    """Return a rich console with markup, highlighting and emoji turned off."""
    output = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not output.is_terminal:
        output.width = 200  # output to a pipe or a file should not be wrapped
    return output


def printable(text: str) -> str:
    """Return a message with its commands, and escape the characters that control a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in with_commands(text))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print rows under headings; a heading that starts with ">" is aligned right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        is_numeric = heading.startswith(">")
        table.add_column(
            heading.lstrip(">"), justify="right" if is_numeric else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*("" if cell is None else with_commands(cell) for cell in row))
    console().print(table)


def print_section(title: str, headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a table under a bold title, or nothing if there are no rows."""
    if rows:
        echo(title, bold=True)
        print_table(headings, rows)
        echo()


@contextmanager
def progress(label: str, *, hidden: bool = False) -> Iterator[Callable[[int, int], None]]:
    """Show a progress bar in a terminal, and yield a function that takes (done, total)."""
    output = console(stderr=True)
    if hidden or not output.is_terminal:
        yield lambda done, total: None
        return
    with Progress(console=output, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label)
        yield lambda done, total: bar.update(task, completed=done, total=total)
