"""Tables and text for people. Users' text is never read as markup."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import click
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

from daq.commands import with_commands


def console(*, stderr: bool = False) -> Console:
    screen = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not screen.is_terminal:
        screen.width = 200  # a pipe has no edge to wrap at
    return screen


def printable(text: str) -> str:
    """Return a message with its commands, and escape the characters that control a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in with_commands(text))


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print rows under headings; a heading that starts with ">" is aligned right."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        right = heading.startswith(">")
        table.add_column(heading.lstrip(">"), justify="right" if right else "left", overflow="fold")
    for row in rows:
        table.add_row(*("" if cell is None else with_commands(cell) for cell in row))
    console().print(table)


def print_section(title: str, headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    if rows:
        click.secho(title, bold=True)
        print_table(headings, rows)
        click.echo()


@contextmanager
def progress(label: str, *, hidden: bool = False) -> Iterator[Callable[[int, int], None]]:
    """A bar for long work, in a terminal only. Call what it gives with how many of how many."""
    screen = console(stderr=True)
    if hidden or not screen.is_terminal:
        yield lambda done, total: None
        return
    with Progress(console=screen, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label)
        yield lambda done, total: bar.update(task, completed=done, total=total)
