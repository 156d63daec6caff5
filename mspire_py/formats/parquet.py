"""Opens a Parquet file. pyarrow is imported only when there is one."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from mspire_py.formats import limits
from mspire_py.formats.source import Source

_MARK = b"PAR1"


def is_parquet(source: Source) -> bool:
    return source.head_bytes.startswith(_MARK) and b"\0" in source.head_bytes


def column_names(source: Source) -> list[str]:
    with _opened(source) as file:
        return list(file.schema_arrow.names)


def batches(source: Source, columns: Sequence[str], rows: int) -> Iterator[Any]:
    with _opened(source) as file:
        done, size = 0, source.path.stat().st_size
        # A reader of the whole file keeps each row group in memory until its end.
        for group in range(file.num_row_groups):
            for batch in file.iter_batches(rows, [group], list(columns)):
                batch.validate(full=True)
                done += len(batch)
                if source.on_progress:
                    source.on_progress(size * done // max(file.metadata.num_rows, 1))
                yield batch.select(columns)


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    try:
        with source.path.open("rb") as raw:
            is_packed = raw.read(len(_MARK)) != _MARK
            content = pa.BufferReader(source.whole(limits.UNPACKED_BYTES)) if is_packed else raw
            yield ParquetFile(content, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True)
    except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
        raise source.error(
            None, f"it is not sound Parquet, and may be cut short ({str(error)[:100].strip()})"
        ) from None
