"""What no real file comes near. Input past one of these is refused, so that a damaged file cannot fill the memory."""

LINE_CHARACTERS = 1 << 24

RESIDUES = 1 << 22
"""In one sequence. The longest known protein has 36,000 residues."""

PEAKS = 1 << 26
PEAK_LINES = 1 << 22
"""In one scan: as binary arrays, and as text."""

XML_DEPTH = 2048
"""libxml2 enforces it."""

XML_RECORD_BYTES = 1 << 29
XML_RECORD_TAGS = 1 << 22
"""From the end of one spectrum, hit or protein to the end of the next."""

UNPACKING_RATIO = 500
UNPACKED_BYTES = 1 << 28
"""A compressed file may unpack to the larger of these. A workbook has only the second."""
