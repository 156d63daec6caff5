"""Runs the Alembic revisions that ship in the package."""

from importlib.resources import files

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection


def alembic_config(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(files("mspire_py.migrations")).replace("%", "%%"))
    return config


def migrate(connection: Connection, to: str) -> None:
    command.upgrade(alembic_config(connection), to)
