"""SQL that the two engines spell differently, and conditions that several queries share."""

import json
from collections.abc import Collection
from itertools import product
from typing import Any

from sqlalchemy import ColumnElement, Double, Text, func
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from mspire_py.model.query_filters import Range

Condition = ColumnElement[bool]
_MOST_VARIABLES = 500
_MOST_SPELLINGS = 1024


class ScoreAt(FunctionElement[float]):
    """ScoreAt(scores, position): one number of a JSON array."""

    type = Double()
    inherit_cache = True


@compiles(ScoreAt, "sqlite")
def _sqlite_score(element: ScoreAt, compiler: SQLCompiler, **options: Any) -> str:
    scores, position = (compiler.process(clause, **options) for clause in element.clauses)
    return f"CAST(json_extract({scores}, '$[' || ({position}) || ']') AS REAL)"


@compiles(ScoreAt, "postgresql")
def _postgresql_score(element: ScoreAt, compiler: SQLCompiler, **options: Any) -> str:
    scores, position = (compiler.process(clause, **options) for clause in element.clauses)
    return f"CAST({scores} ->> CAST({position} AS INTEGER) AS DOUBLE PRECISION)"


class JoinedInOrder(FunctionElement[str]):
    """JoinedInOrder(text, position): an aggregate that joins texts with semicolons."""

    inherit_cache = True


@compiles(JoinedInOrder, "sqlite")
def _sqlite_joined(element: JoinedInOrder, compiler: SQLCompiler, **options: Any) -> str:
    # SQLite before 3.44 cannot order an aggregate. It walks the primary key, which ends in the position.
    return f"group_concat({compiler.process(next(iter(element.clauses)), **options)}, ';')"


@compiles(JoinedInOrder, "postgresql")
def _postgresql_joined(element: JoinedInOrder, compiler: SQLCompiler, **options: Any) -> str:
    text, position = (compiler.process(clause, **options) for clause in element.clauses)
    return f"string_agg({text}, ';' ORDER BY {position})"


class _Listed(FunctionElement[str]):
    """The texts of a JSON array, as a select."""

    inherit_cache = True


@compiles(_Listed, "sqlite")
def _sqlite_listed(element: _Listed, compiler: SQLCompiler, **options: Any) -> str:
    return f"(SELECT value FROM json_each({compiler.process(element.clauses, **options)}))"


@compiles(_Listed, "postgresql")
def _postgresql_listed(element: _Listed, compiler: SQLCompiler, **options: Any) -> str:
    return f"(SELECT json_array_elements_text(CAST({compiler.process(element.clauses, **options)} AS JSON)))"


class _Alike(FunctionElement[bool]):
    """_Alike(text, pattern): LIKE in any case, with / to escape."""

    inherit_cache = True


@compiles(_Alike)
def _sqlite_alike(element: _Alike, compiler: SQLCompiler, **options: Any) -> str:
    # Its LIKE ignores case as it is. Lowering both sides first takes three times as long.
    text, pattern = (compiler.process(clause, **options) for clause in element.clauses)
    return f"({text} LIKE {pattern} ESCAPE '/')"


@compiles(_Alike, "postgresql")
def _postgresql_alike(element: _Alike, compiler: SQLCompiler, **options: Any) -> str:
    text, pattern = (compiler.process(clause, **options) for clause in element.clauses)
    return f"({text} ILIKE {pattern} ESCAPE '/')"


def among(column: ColumnElement[str], texts: Collection[str]) -> Condition:
    """Each engine limits a statement's variables, so many texts go in as one."""
    if len(texts) <= _MOST_VARIABLES:
        return column.in_(texts)
    return column.op("IN", is_comparison=True)(_Listed(json.dumps(list(texts))))


def within(column: ColumnElement[Any], limits: Range) -> list[Condition]:
    low, high = limits
    return ([] if low is None else [column >= float(low)]) + ([] if high is None else [column <= float(high)])


def equal(column: ColumnElement[Any], value: object) -> list[Condition]:
    return [] if value is None else [column == value]


def matches(column: ColumnElement[str], pattern: str) -> Condition:
    """Equal, or alike whatever the case where the pattern has a * for any stretch."""
    if "*" not in pattern:
        return column == pattern
    escaped = pattern.replace("/", "//").replace("%", "/%").replace("_", "/_")
    return _Alike(column, escaped.replace("*", "%")).as_comparison(1, 2)


def is_peptide(column: ColumnElement[str], pattern: str) -> Condition:
    """I and L are alike. Each spelling is looked up, unless there are too many."""
    pattern = pattern.replace("I", "L")
    if "*" in pattern or 2 ** pattern.count("L") > _MOST_SPELLINGS:
        return matches(func.replace(column, "I", "L", type_=Text), pattern)
    return among(column, ["".join(each) for each in product(*("IL" if each == "L" else each for each in pattern))])
