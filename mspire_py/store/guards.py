"""Triggers by which the database itself enforces locks and keeps the history.

They are made from the tables as they are now, after each upgrade. Rows that are added to a bulk table are not looked
at, since that would slow every load; they need an owner, and `mspire db check` finds any that were slipped in.
"""

from sqlalchemy import Connection, Table, select, text

from mspire_py.store import tables as t
from mspire_py.store.ownership import BULK, OUTLINE, belongs_to

LOCKED = "the experiment is locked"
_GUARDED = [each for each in (*OUTLINE, *BULK) if each not in (t.locks, t.removed_rows)]
_TRACED = (t.experiments, t.source_files, t.runs, t.searches, t.analyses)
_ROWS_OF = {"INSERT": ("NEW",), "UPDATE": ("OLD", "NEW"), "DELETE": ("OLD",)}
_OF_OTHERS = "SELECT experiment_id FROM locks WHERE locked_by <> session_user"
_IS_OWNER = "(SELECT pg_has_role(session_user, relowner, 'USAGE') FROM pg_class WHERE oid = TG_RELID)"
_REFUSE = f"RAISE EXCEPTION '{LOCKED}' USING ERRCODE = 'object_in_use'"
# The body of each function, and what comes between its trigger's name and its call.
_SERVER_TRIGGERS = {
    "history_by_server": (
        "NEW.done_by := session_user; NEW.done_at := clock_timestamp(); RETURN NEW",
        "BEFORE INSERT ON history FOR EACH ROW",
    ),
    "history_stays": (
        f"IF NOT {_IS_OWNER} THEN RAISE insufficient_privilege; END IF; RETURN NULL",
        "BEFORE UPDATE OR DELETE OR TRUNCATE ON history FOR EACH STATEMENT",
    ),
    "lock_of_holder": (
        f"IF TG_OP <> 'INSERT' AND OLD.locked_by <> session_user AND NOT {_IS_OWNER} THEN {_REFUSE}; END IF; "
        "IF TG_OP = 'DELETE' THEN RETURN OLD; END IF; NEW.locked_by := session_user; RETURN NEW",
        "BEFORE INSERT OR UPDATE OR DELETE ON locks FOR EACH ROW",
    ),
}
_TRACE = """
    IF NOT EXISTS (SELECT FROM history WHERE done_at >= now() AND xmin = pg_current_xact_id()::xid AND action <> 'SQL')
    THEN INSERT INTO history (done_at, done_by, action, detail)
        VALUES (now(), session_user, 'SQL', lower(TG_OP) || ' in ' || TG_TABLE_NAME || ', id ' || OLD.id);
    END IF; RETURN NULL
"""
# PostgreSQL would get to it in a minute, and until then plan as if the tables were still small. Only an owner may ask.
_ANALYZE = """
    CREATE FUNCTION mspire_analyze() RETURNS void LANGUAGE plpgsql SECURITY DEFINER SET search_path = {schema}, pg_temp
    AS $$ DECLARE grown regclass; BEGIN
        FOR grown IN SELECT oid FROM pg_class WHERE relnamespace = '{schema}'::regnamespace AND relname IN ({names})
            AND pg_relation_size(oid) > 1.5 * relpages * current_setting('block_size')::bigint
        LOOP EXECUTE 'ANALYZE (SKIP_LOCKED) ' || grown; END LOOP;
    END $$
"""


def _operations(table: Table) -> list[str]:
    return list(_ROWS_OF)[table in BULK :]


def remove(connection: Connection) -> None:
    if connection.dialect.name == "sqlite":
        found = text("SELECT name FROM sqlite_master WHERE type = 'trigger' AND name GLOB 'mspire_*'")
        statements = [f'DROP TRIGGER "{name}"' for name in connection.scalars(found)]
    else:
        found = text(
            "SELECT oid::regprocedure::text FROM pg_proc "
            "WHERE starts_with(proname, 'mspire_') AND pronamespace = current_schema()::regnamespace"
        )
        statements = [f"DROP FUNCTION {name} CASCADE" for name in connection.scalars(found)]
    for statement in statements:
        connection.exec_driver_sql(statement)


def install(connection: Connection) -> None:
    remove(connection)
    for statement in _for_sqlite(connection) if connection.dialect.name == "sqlite" else _for_postgresql(connection):
        connection.exec_driver_sql(statement)


def _for_sqlite(connection: Connection) -> list[str]:
    """Each connection reads every trigger anew, so there are none while nothing is locked."""
    closed = "SELECT experiment_id FROM locks WHERE NOT is_open"
    return [
        f"CREATE TRIGGER mspire_{operation.lower()}_{table.name} BEFORE {operation} ON {table.name} "
        f"WHEN EXISTS ({closed}) AND ({' OR '.join(belongs_to(table, row, closed) for row in _ROWS_OF[operation])}) "
        f"BEGIN SELECT RAISE(ABORT, '{LOCKED}'); END"
        for table in (_GUARDED if connection.scalar(select(t.locks.c.experiment_id)) else ())
        for operation in _operations(table)
    ]


def _for_postgresql(connection: Connection) -> list[str]:
    schema = connection.scalar(text("SELECT quote_ident(current_schema())"))

    def function(name: str, body: str) -> str:
        options = f"RETURNS trigger LANGUAGE plpgsql SET search_path = {schema}, pg_temp"
        return f"CREATE FUNCTION mspire_{name}() {options} AS $$ BEGIN {body}; END $$"

    triggers = dict(_SERVER_TRIGGERS)
    for table in _GUARDED:
        locked = " OR ".join(belongs_to(table, row, _OF_OTHERS) for row in ("OLD", "NEW"))
        body = f"IF EXISTS ({_OF_OTHERS}) THEN IF {locked} THEN {_REFUSE}; END IF; END IF; RETURN coalesce(NEW, OLD)"
        # What a bulk row's owner allowed need not be asked again for each row.
        when = " WHEN (pg_trigger_depth() = 0)" if table in BULK else ""
        triggers[f"lock_{table.name}"] = (
            body,
            f"BEFORE {' OR '.join(_operations(table))} ON {table.name} FOR EACH ROW{when}",
        )
    statements = [_ANALYZE.format(schema=schema, names=", ".join(f"'{name}'" for name in t.metadata.tables))]
    for name, (body, event) in triggers.items():
        statements += [function(name, body), f"CREATE TRIGGER mspire_{name} {event} EXECUTE FUNCTION mspire_{name}()"]
    return [*statements, function("trace", _TRACE)] + [
        f"CREATE CONSTRAINT TRIGGER mspire_trace AFTER UPDATE OR DELETE ON {table.name} INITIALLY DEFERRED "
        "FOR EACH ROW EXECUTE FUNCTION mspire_trace()"
        for table in _TRACED
    ]
