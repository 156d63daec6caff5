"""ProteinProphet's protXML."""

from collections.abc import Iterator
from typing import Any

from mspire_py.formats.numbers import real, whole
from mspire_py.formats.protein_names import named_protein
from mspire_py.formats.source import Source
from mspire_py.formats.xml_stream import Element, elements, local_name, place_of, root_name
from mspire_py.model.records import Attachment, InferredProtein

_PLACED = ("protein_name", "probability")
_CHILDREN = ("indistinguishable_protein", "annotation", "peptide")


def recognise(head: str) -> bool:
    return root_name(head) == "protein_summary"


def read(source: Source) -> Iterator[InferredProtein | Attachment]:
    count = 0
    for name, element in elements(source, ("protein_group", "protein_summary_header")):
        if name == "protein_summary_header":
            program = element.find("{*}program_details")
            yield Attachment("parameters", dict(element.attrib) | ({} if program is None else dict(program.attrib)))
            continue
        count += 1
        for protein in element.iterfind("{*}protein"):
            try:
                found = _protein(
                    protein,
                    whole("group_number", element.get("group_number")) or count,
                    real("probability", element.get("probability")),
                )
            except ValueError as error:
                raise source.error(place_of(protein), str(error)) from None
            yield found


def _fields(element: Element) -> dict[str, Any]:
    """Its attributes, and those of what it holds under their own names."""
    found: dict[str, Any] = {name: value for name, value in element.items() if name not in _CHILDREN}
    for child in element:
        if local_name(child) not in element.attrib:
            found.setdefault(local_name(child), []).append(_fields(child))
    return found


def _protein(element: Element, group: int, group_probability: float | None) -> InferredProtein:
    probability, own = real("probability", element.get("probability")), _fields(element)
    if probability is None or not 0 <= probability <= 1 or not element.get("protein_name", "").strip():
        raise ValueError("a protein lacks its name, or a probability from 0 to 1")
    names = [own, *own.pop("indistinguishable_protein", ())]
    accessions = tuple(named_protein(each.get("protein_name", ""))[0] for each in names)
    description = own.pop("annotation", [{}])[0].get("protein_description")
    peptides = own.pop("peptide", [])
    return InferredProtein(
        group,
        group_probability,
        accessions,
        probability,
        description,
        {name: value for name, value in own.items() if name not in _PLACED},
        peptides,
    )
