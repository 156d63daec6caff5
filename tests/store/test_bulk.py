from sqlalchemy import false, literal, null, select, union_all

from mspire_py.store import bulk
from mspire_py.store.engine import Store


def test_unordered_columns_keep_each_row_together_and_each_text_as_it_is(db):
    texts = ["sp|P1|A", "", "12", '["x"]', 'a "quoted"\\ name', "two\nlines\t", "β-casein 🧬", "null"]
    rows = [(text, number + 2**53, None) for number, text in enumerate(texts)]
    table = union_all(*(select(literal(text), literal(number), null().label("none")) for text, number, _ in rows))
    statement = select(table.subquery())
    with Store(db).writing() as connection:
        columns = bulk.fetch_unordered(connection, statement)
        empty = bulk.fetch_unordered(connection, statement.where(false()))
    assert sorted(zip(*columns, strict=True)) == sorted(rows)
    assert list(map(list, empty)) == [[], [], []]
