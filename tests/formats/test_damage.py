"""However a file is damaged, it is read or refused, and nothing else happens."""

import random
import re

import pytest

from samples import SAMPLES, is_accepted

ODD_WORDS = [
    b"",
    b"0",
    b"-1",
    b"nan",
    b"inf",
    b"1e308",
    b"1e-320",
    b"9" * 30,
    b"x",
    b"[",
    b'"',
    b"\t",
    b"\n",
    "²".encode(),
]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def damaged(content, rng):
    words = list(re.finditer(rb"[\w.+-]+", content))
    start, end = sorted(rng.choices(range(len(content)), k=2))
    word = rng.choice(words) if words else None
    return rng.choice(
        [
            content[:end],
            content[:start] + content[end:],
            content[:end] + content[start:],
            content[:start] + rng.randbytes(2) + content[start + 2 :],
            *[content[: word.start()] + rng.choice(ODD_WORDS) + content[word.end() :] if word else b""] * 4,
        ]
    )


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused(name):
    rng = random.Random(0)
    assert is_accepted(name, SAMPLES[name])
    assert not all([is_accepted(name, damaged(SAMPLES[name], rng)) for _ in range(60)])  # noqa: C419


def test_faults_that_fuzzing_found():
    circular = bytearray(SAMPLES["r.meth"])
    circular[520:524], circular[1400:1404] = (2).to_bytes(4, "little"), b"\xff\xff\xff\x7f"
    assert not is_accepted("r.meth", circular)
    assert is_accepted("r.pep.xml", SAMPLES["r.pep.xml"].replace(b"http://", b"http:/'"))
    assert is_accepted("r.pin", SAMPLES["r.pin"].replace(b"ScanNr", b"x").replace(b"Proteins", b"Proteins\ta\tb\tscan"))
    assert is_accepted("abundance.tsv", b"P1\t5\n\x0c\n")
