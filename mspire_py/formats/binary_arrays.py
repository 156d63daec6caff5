"""The base64 arrays of mzML and mzXML. Every fault is a ValueError that says what is wrong."""

import binascii
import zlib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import deflate
import numpy as np
import pybase64
import zstandard
from numpy.typing import NDArray

from mspire_py.formats import limits, numpress
from mspire_py.formats.numpress import Numpress

Compression = Literal["zlib", "zstd", "shuffled zstd"]


class Encoding(NamedTuple):
    dtype: str | None = None
    compression: Compression | None = None
    numpress: Numpress | None = None


def decode_all(texts: Sequence[Any], encoding: Encoding, lengths: Sequence[int]) -> list[NDArray[Any]]:
    """`decode` of each. The usual encodings take a short cut, as long as every array is as long as it declares."""
    dtype, compression, numpress = encoding
    if dtype and compression in (None, "zlib") and not numpress and 0 < min(lengths) <= max(lengths) <= limits.PEAKS:
        kind = np.dtype(dtype)
        sizes = [kind.itemsize * each for each in lengths]
        with suppress(ValueError, TypeError, deflate.DeflateError):
            data: list[Any] = [pybase64.b64decode(each, None, True) for each in texts]
            data = list(map(deflate.zlib_decompress, data, sizes)) if compression else data
            if list(map(len, data)) == sizes:
                return [np.frombuffer(each, kind) for each in data]
    texts = [str(each, "utf-8") if isinstance(each, memoryview) else each for each in texts]
    return [decode(text, encoding, length) for text, length in zip(texts, lengths, strict=True)]


def decode(text: str | None, encoding: Encoding, declared_length: int) -> NDArray[Any]:
    try:
        data = pybase64.b64decode(text or "", validate=True)
    except (binascii.Error, ValueError):
        try:
            data = pybase64.b64decode("".join((text or "").split()), validate=True)
        except (binascii.Error, ValueError):
            raise ValueError("its peaks are not valid base64") from None
    if not 0 <= declared_length <= limits.PEAKS:
        raise ValueError(f"it declares {declared_length:,} values, and the limit is {limits.PEAKS:,}")
    if data and encoding.compression:
        data = _inflate(data, declared_length) if encoding.compression == "zlib" else _unzstd(data)
    if not data:
        return np.empty(0, np.float32)
    if encoding.numpress:
        return _numpress(data, encoding.numpress, declared_length)
    if encoding.dtype is None:
        raise ValueError("an array does not state its number type")
    width = np.dtype(encoding.dtype).itemsize
    if data[declared_length * width :] == b"\0":  # Some encoders take the end of a C string along.
        data = data[:-1]
    if len(data) % width:
        raise ValueError(f"an array of {len(data):,} bytes does not hold whole {8 * width}-bit numbers")
    if encoding.compression == "shuffled zstd":
        data = np.frombuffer(data, np.uint8).reshape(width, -1).T.tobytes()
    return np.frombuffer(data, encoding.dtype)


def _inflate(data: bytes, declared_length: int) -> bytes:
    try:
        return bytes(deflate.zlib_decompress(data, 8 * declared_length + 64))
    except deflate.DeflateError:
        pass  # The declared length may merely be too small, which libdeflate cannot tell from damage.
    inflater = zlib.decompressobj()
    try:
        inflated = inflater.decompress(data, 4 * limits.PEAKS)
    except zlib.error as error:
        raise ValueError(f"its peaks are not valid zlib data ({error})") from None
    if not inflater.eof:
        raise ValueError("its compressed peaks are cut short, or unpack past the limit")
    return inflated


def _unzstd(data: bytes) -> bytes:
    try:
        if zstandard.frame_content_size(data) > 4 * limits.PEAKS:
            raise ValueError("its compressed peaks unpack past the limit")
        return zstandard.decompress(data, max_output_size=4 * limits.PEAKS)
    except zstandard.ZstdError as error:
        raise ValueError(f"its peaks are not valid zstd data ({error})") from None


def _numpress(data: bytes, kind: Numpress, declared_length: int) -> NDArray[Any]:
    values = numpress.decode(data, kind)
    if len(values) != declared_length:
        raise ValueError(f"its numpress data does not hold the {declared_length:,} values declared")
    return values
