"""Commands for a store that several people use."""

from typing import Annotated, Literal

from typer import Argument, Option

from . import options as opt
from .output import show

Lift = Annotated[bool, Option("--lift", help="Take it off again.")]


def pin(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="What it is for, such as paper-2026.")] = None,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    lift: Lift = False,
) -> None:
    """Fix an experiment's files and current results. Later analyses are trials, and change nobody's view."""
    from mspire_py.services.db.sharing import pin

    pin(opt.open_store(db), experiment, name, lift=lift)


def lock(
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    lift: Lift = False,
    force: Annotated[bool, Option("--force", help="Lift someone else's lock, as the database's owner.")] = False,
) -> None:
    """Keep everyone else from changing an experiment."""
    from mspire_py.services.db.sharing import lock

    lock(opt.open_store(db), experiment, lift=lift, force=force)


def history(
    db: opt.Db = opt.DEFAULT_DB, experiment: opt.Experiments = None, format: opt.Format = None, out: opt.Out = None
) -> None:
    """Who ingested, computed, pinned, copied or removed what, and when."""
    from mspire_py.services.db.sharing import history_table

    show(history_table(opt.open_store(db), experiment or ()), format, out)


def restore(
    what: Annotated[Literal["experiment", "run", "search", "database", "file", "analysis"], Argument()],
    name: Annotated[str, Argument(help="As mspire list removed gives it.")],
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Experiment = None,
    new_name: Annotated[str | None, Option("--as", metavar="NAME", help="Another name for an experiment.")] = None,
) -> None:
    """Undo mspire remove, or a --replace."""
    from mspire_py.services.db.remove import restore

    restore(opt.open_store(db), experiment, what, name, new_name)


def rename(
    what: Annotated[Literal["experiment"], Argument()],
    old: str,
    new: str,
    db: opt.Db = opt.DEFAULT_DB,
    experiment: opt.Unused = None,
) -> None:
    """Give an experiment another name."""
    from mspire_py.services.db.sharing import rename

    rename(opt.open_store(db), old, new)
