"""Commands on the store as a whole."""

import sys
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from mspire_py.model.errors import MspireError
from mspire_py.model.query_filters import RunFilter

from . import options as opt
from .output import show

app = typer.Typer(help="Look after the database.", no_args_is_help=True)


def list_contents(
    what: Annotated[
        Literal[
            "experiments",
            "runs",
            "samples",
            "searches",
            "databases",
            "annotations",
            "files",
            "analyses",
            "pins",
            "locks",
            "removed",
        ],
        Argument(),
    ],
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    condition: Annotated[
        str | None, Option(metavar="NAME", help="Runs of this condition; * stands for any stretch.")
    ] = None,
    instrument: Annotated[str | None, Option(metavar="TEXT", help="Runs whose instrument's name holds this.")] = None,
    since: Annotated[
        str | None, Option(metavar="DATE", help="Runs acquired on or after this day (UTC), such as 2024-03-01.")
    ] = None,
    until: Annotated[str | None, Option(metavar="DATE", help="Runs acquired on or before this day.")] = None,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Show what the store holds."""
    from mspire_py.services.db.list_and_sql import listing

    show(
        listing(opt.open_store(db), what, experiment or (), RunFilter(condition, instrument, since, until)), format, out
    )


def remove(
    what: Annotated[Literal["experiment", "run", "search", "database", "file", "analysis"], Argument()],
    name: Annotated[str, Argument(help="Its name; for a search or an analysis, its number.")],
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask first.")] = False,
) -> None:
    """Delete something from the store, with all that rests on it. mspire restore undoes that."""
    from mspire_py.services.db.remove import remove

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
    from mspire_py.services.db.list_and_sql import sql

    show(sql(opt.open_store(db), statement, experiment), format, out)


@app.command()
def upgrade(db: opt.Db = opt.DEFAULT_DB, experiment: opt.Unused = None) -> None:
    """Bring a database up to this version's schema. A SQLite file is backed up first."""
    from mspire_py.services.db.maintenance import upgrade

    upgrade(opt.open_store(db))


@app.command()
def check(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Unused = None,
    accept: Annotated[bool, Option("--accept", help="Take the rows as they are, after a repair by hand.")] = False,
    format: opt.Format = None,
    out: opt.Out = None,
) -> None:
    """Look for rows that are lost or garbled."""
    from mspire_py.services.db.maintenance import check

    show(table := check(opt.open_store(db), accept=accept), format, out)
    if not all(passed for _, passed, _ in table.rows):
        raise MspireError("the store is damaged. Ingest the files concerned again with --replace, or restore a backup.")


@app.command()
def copy(
    target: Annotated[str, Argument(metavar="TARGET", help="A SQLite file or a postgresql:// URL.")],
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    rename: Annotated[list[str] | None, Option(metavar="OLD=NEW", help="An experiment's name in the target.")] = None,
    merge: Annotated[bool, Option("--merge", help="Add to an unrelated experiment of the same name.")] = False,
) -> None:
    """Copy experiments, with their results, to another store. What is there already is left alone."""
    from mspire_py.services.db.maintenance import copy

    if not all("=" in each for each in rename or ()):
        raise typer.BadParameter("--rename takes OLD=NEW.")
    names = dict(each.split("=", 1) for each in rename or ())
    copy(opt.open_store(db), opt.open_store(target), experiment or (), names, merge=merge)


@app.command()
def prune(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiments = None,
    older_than: Annotated[float, Option(min=0, metavar="DAYS", help="Spare what went more recently.")] = 30,
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask first.")] = False,
) -> None:
    """Delete for good what was removed or superseded, and give the space back."""
    from mspire_py.services.db.prune import prune

    if not prune(opt.open_store(db), experiment or (), older_than, None if yes else _confirm):
        raise MspireError("nothing was pruned. To go ahead without being asked, pass --yes.")


@app.command()
def grant(
    user: Annotated[str, Argument(help="A role of the PostgreSQL server.")],
    role: Annotated[Literal["reader", "writer", "none"], Argument()],
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Unused = None,
) -> None:
    """Let someone read, or read and write, every experiment."""
    from mspire_py.services.db.maintenance import grant

    grant(opt.open_store(db), user, role)
