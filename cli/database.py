"""Commands on the store as a whole."""

import sys
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from mspire_py.model.errors import MspireError

from . import options as opt
from .output import show

app = typer.Typer(help="Look after the database.", no_args_is_help=True)
# Accepted so that a script can pass -e to every command.
_Unused = Annotated[str | None, Option("--experiment", "-e", hidden=True)]


def list_contents(
    what: Annotated[
        Literal["experiments", "runs", "searches", "databases", "annotations", "files", "analyses"], Argument()
    ],
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Show what the store holds."""
    from mspire_py.services.database import listing

    show(listing(opt.open_store(db), what, experiment or ()), format, out)


def remove(
    what: Annotated[Literal["experiment", "run", "search", "database", "file", "analysis"], Argument()],
    name: Annotated[str, Argument(help="Its name; for a search or an analysis, its number.")],
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask first.")] = False,
) -> None:
    """Delete something from the store, with all that rests on it."""
    from mspire_py.services.remove import remove

    if not remove(opt.open_store(db), experiment, what, name, None if yes else _confirm):
        raise MspireError("nothing was removed. To go ahead without being asked, pass --yes.")


def _confirm(toll: str) -> bool:
    typer.echo(f"{toll} Go on? [y/N] ", err=True, nl=not sys.stdin.isatty())
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def sql(
    statement: Annotated[str, Argument(help="One SELECT. The views are v_runs, v_scans, v_psms and others.")],
    db: opt.Db = opt.DEFAULT_DB,
    experiment: Annotated[
        str | None, Option("--experiment", "-e", metavar="NAME", help="Only checked: the SQL sees every experiment.")
    ] = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Run your own read-only SQL."""
    from mspire_py.services.database import sql

    show(sql(opt.open_store(db), statement, experiment), format, out)


@app.command()
def upgrade(db: opt.Db = opt.DEFAULT_DB, experiment: _Unused = None) -> None:
    """Bring a database up to this version's schema."""
    from mspire_py.services.database import upgrade

    upgrade(opt.open_store(db))
