"""The best monotone path through a matrix of scores, and its one-to-one anchors (Prince and Marcotte 2006)."""

from typing import NamedTuple

import numpy as np

from mspire_py.model.arrays import Floats, Ints
from mspire_py.signals.compiled import bare_kernel, kernel

_DIAGONAL, _DOWN, _ACROSS, _START = 0, 1, 2, 3


class Steps(NamedTuple):
    """A diagonal step earns `diagonal` times its cell. A gap of n steps earns its cells, less init + n elongation."""

    gap_init: float
    gap_elongation: float
    diagonal: float = 2.0
    free_ends: bool = False
    """Whether the path may start and end anywhere on the edges."""


class Band(NamedTuple):
    """Some cells of each row of a matrix: from `first` onward, stored end to end."""

    scores: Floats
    first: Ints
    offsets: Ints
    columns: int

    @classmethod
    def whole(cls, scores: Floats) -> "Band":
        rows, columns = scores.shape
        return cls(
            np.ascontiguousarray(scores, np.float32).reshape(-1),
            np.zeros(rows, np.int64),
            np.arange(rows + 1) * columns,
            columns,
        )


class Path(NamedTuple):
    rows: Ints
    columns: Ints
    scores: Floats
    """Of its cells."""
    total: float


def best_path(band: Band, steps: Steps) -> Path:
    rules = np.float32(steps.gap_init), np.float32(steps.gap_elongation), np.float32(steps.diagonal), steps.free_ends
    moves, lines = np.empty(len(band.scores), np.uint8), np.full((3, band.columns + 1), -np.inf, np.float32)
    found = np.empty((2, len(band.first) + band.columns), np.int64)
    size, total = _best_path(*band, *rules, moves, lines, found)
    rows, columns = found[:, :size][:, ::-1].copy()
    return Path(rows, columns, band.scores[band.offsets[rows] + columns - band.first[rows]], total)


@bare_kernel
def _best_path(
    scores: Floats,
    first: Ints,
    offsets: Ints,
    columns: int,
    init: np.float32,
    elongation: np.float32,
    diagonal: np.float32,
    free_ends: bool,
    moves: Ints,
    lines: Floats,
    found: Ints,
) -> tuple[int, float]:
    """Gotoh's three states. A byte for each cell holds its best state, and whether each kind of gap goes on."""
    never, rows = np.float32(-np.inf), len(first)
    # Index j + 1 stands for column j.
    above, here, down = lines[0], lines[1], lines[2]
    total, end_row, end_column = never, rows - 1, columns - 1
    for row in range(rows):
        start, width = first[row], offsets[row + 1] - offsets[row]
        cells, marks = scores[offsets[row] : offsets[row + 1]], moves[offsets[row] : offsets[row + 1]]
        corner, over, best, falling = (
            above[start : start + width],
            above[start + 1 : start + width + 1],
            here[start + 1 : start + width + 1],
            down[start + 1 : start + width + 1],
        )
        # What comes from the row above needs no neighbour, so this loop is vectorised.
        for at in range(width):
            opened = over[at] - init
            goes_on = falling[at] > opened
            gap = (falling[at] if goes_on else opened) + cells[at] - elongation
            step = corner[at] + diagonal * cells[at]
            falling[at], best[at] = gap, gap if gap > step else step
            marks[at] = np.uint8(gap > step) + np.uint8(4) * np.uint8(goes_on)
        for at in range(width if row == 0 and free_ends else int(start == 0 and (row == 0 or free_ends))):
            if diagonal * cells[at] > best[at]:
                best[at], marks[at] = diagonal * cells[at], marks[at] | _START
        across = left = never
        for at in range(width):
            opened = left - init
            goes_on = across > opened
            across = (across if goes_on else opened) + cells[at] - elongation
            wins = across > best[at]
            left = across if wins else best[at]
            best[at] = left
            marks[at] = ((marks[at] & 4) | _ACROSS if wins else marks[at]) | (8 * goes_on)
        last = row == rows - 1
        for at in range(0 if last and free_ends else width - 1, width):
            if (last or start + at == columns - 1) and (free_ends or last) and best[at] > total:
                total, end_row, end_column = best[at], row, start + at
        if row:
            for at in range(first[row - 1], first[row - 1] + offsets[row] - offsets[row - 1] + 1):
                above[at] = never
        for at in range(start + 1):
            down[at] = never
        above, here = here, above

    size, row, column, state = 0, end_row, end_column, -1
    while state != _START:
        mark = moves[offsets[row] + column - first[row]]
        state = mark & 3 if state < 0 else state
        found[0, size], found[1, size], size = row, column, size + 1
        if state == _DIAGONAL:
            row, column, state = row - 1, column - 1, -1
        elif state == _DOWN:
            row, state = row - 1, _DOWN if mark & 4 else -1
        elif state == _ACROSS:
            column, state = column - 1, _ACROSS if mark & 8 else -1
    return size, float(total)


def anchors(path: Path, most: int | None = None) -> Ints:
    """Places on the path that pair rows and columns one to one: its ends, its diagonal, and the best of each gap.

    With `most`, the anchors between the ends are cut into that many sections, and the best of each is kept.
    """
    chosen = _one_to_one(path.rows, path.columns, path.scores)
    inner = chosen[1:-1]
    if most is None or most >= len(inner):
        return chosen
    best = [section[path.scores[section].argmax()] for section in np.array_split(inner, most)] if most else []
    return np.array([chosen[0], *best, chosen[-1]])


@kernel
def _one_to_one(rows: Ints, columns: Ints, scores: Floats) -> Ints:
    last = len(rows) - 1
    chosen, count, at = np.zeros(len(rows), np.int64), 1, 1
    while at < last:
        end = at
        while end < last and rows[end + 1] == rows[at]:
            end += 1
        if end == at:
            while end < last and columns[end + 1] == columns[at]:
                end += 1
        best, before = -1, chosen[count - 1]
        for each in range(at, end + 1):
            free = rows[before] < rows[each] < rows[last] and columns[before] < columns[each] < columns[last]
            if free and (best < 0 or scores[each] > scores[best]):
                best = each
        if best >= 0:
            chosen[count], count = best, count + 1
        # A corner belongs to the next gap too.
        at = (
            end
            if end > at
            and best != end
            and end < last
            and (rows[end + 1] == rows[end] or columns[end + 1] == columns[end])
            else end + 1
        )
    if rows[last] > rows[chosen[count - 1]] and columns[last] > columns[chosen[count - 1]]:
        chosen[count], count = last, count + 1
    return chosen[:count]
