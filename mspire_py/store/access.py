"""Who may read and write a PostgreSQL store, by the server's own roles."""

from sqlalchemy import Connection, text

from mspire_py.model.errors import StoreError

RIGHTS = {"reader": "SELECT", "writer": "SELECT, INSERT, UPDATE, DELETE", "none": ""}
_OURS = (
    "SELECT relnamespace::regnamespace::text, pg_has_role(relowner, 'USAGE'), "
    "relowner::regrole::text FROM pg_class WHERE oid = 'alembic_version'::regclass"
)


def grant(connection: Connection, user: str, role: str) -> None:
    """It takes the place of what the user had, and covers tables that an upgrade will add."""
    schema, is_owner, owner = connection.execute(text(_OURS)).one()
    if not is_owner:
        raise StoreError(f"only the owner of the tables, {owner}, can grant access.")
    found = text(
        "SELECT quote_ident(rolname), pg_has_role(oid, relowner, 'USAGE') FROM (SELECT rolname, oid FROM "
        "pg_roles) roles, "
        "(SELECT relowner FROM pg_class WHERE oid = 'alembic_version'::regclass) ours WHERE rolname = :user"
    )
    if not (row := connection.execute(found, {"user": user}).one_or_none()):
        raise StoreError(f'the server has no role "{user}". Make one with: createuser --pwprompt {user}')
    name, has_all = row
    if has_all:
        raise StoreError(f"{user} owns the tables or is a superuser, so a grant would change nothing.")
    future = f"ALTER DEFAULT PRIVILEGES FOR ROLE {owner} IN SCHEMA {schema}"
    statements = []
    for things, rights in (
        ("TABLES", RIGHTS[role]),
        ("SEQUENCES", {"reader": "SELECT", "writer": "SELECT, USAGE"}.get(role)),
    ):
        statements += [
            f"REVOKE ALL ON ALL {things} IN SCHEMA {schema} FROM {name}",
            f"{future} REVOKE ALL ON {things} FROM {name}",
        ]
        if rights:
            statements += [
                f"GRANT {rights} ON ALL {things} IN SCHEMA {schema} TO {name}",
                f"{future} GRANT {rights} ON {things} TO {name}",
            ]
    if RIGHTS[role]:
        database = connection.scalar(text("SELECT quote_ident(current_database())"))
        statements += [f"GRANT CONNECT ON DATABASE {database} TO {name}", f"GRANT USAGE ON SCHEMA {schema} TO {name}"]
    statements += [f"REVOKE UPDATE, DELETE ON history FROM {name}"]
    for statement in (*statements, f"REVOKE INSERT, UPDATE, DELETE ON alembic_version FROM {name}"):
        connection.exec_driver_sql(statement.replace("%", "%%"))
