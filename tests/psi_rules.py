"""Holds a file against PSI's schemas, vocabulary and mapping rules, of which pyOpenMS has copies."""

import re
from functools import cache
from pathlib import Path

import pyopenms
from lxml import etree

SHARE = Path(pyopenms.__file__).parent / "share" / "OpenMS"
# The vocabulary has no term for a program that it does not list, except this one, which is under another parent.
UNLISTED_SOFTWARE = "MS:1000799"


@cache
def vocabulary():
    """By accession: the name, the parents, and whether it is obsolete."""
    terms = {}
    for file in ("psi-ms.obo", "unimod.obo", "unit.obo"):
        text = (SHARE / "CV" / file).read_text(errors="replace") if (SHARE / "CV" / file).exists() else ""
        for block in text.split("[Term]")[1:]:
            accession, name = (re.search(rf"(?m)^{key}: (.*)", block)[1].strip() for key in ("id", "name"))
            terms[accession] = (
                name.replace("\\", ""),
                re.findall(r"(?:is_a:|part_of) (\S+)", block),
                "is_obsolete" in block,
            )
    return terms


def ancestors(accession):
    return {each for parent in vocabulary().get(accession, ("", []))[1] for each in {parent, *ancestors(parent)}}


def term_faults(pairs):
    for accession, name in set(pairs):
        if accession.startswith("MS:") or accession in vocabulary():
            known, _, is_obsolete = vocabulary().get(accession, (None, [], False))
            if known != name or is_obsolete:
                yield f"{accession} is not a current term called {name}"


def xml_faults(path):
    document = etree.parse(str(path))
    is_mzml = etree.QName(document.getroot()).localname == "indexedmzML"
    schema = etree.XMLSchema(file=str(SHARE / "SCHEMAS" / ("mzML_idx_1_10.xsd" if is_mzml else "mzIdentML1.1.0.xsd")))
    faults = [] if schema.validate(document) else [str(each) for each in schema.error_log][:5]
    faults += term_faults((each.get("accession"), each.get("name")) for each in document.iter("{*}cvParam"))
    rules = etree.parse(str(SHARE / "MAPPING" / ("ms-mapping.xml" if is_mzml else "mzIdentML-mapping.xml")))
    for rule in rules.iterfind(".//CvMappingRule[@requirementLevel='MUST']"):
        *_, parent, name = ["", *rule.get("cvElementPath").removesuffix("/cvParam/@accession").split("/")]
        for element in document.iter(f"{{*}}{name}", f"{{*}}{name[0].upper()}{name[1:]}"):
            if etree.QName(element.getparent()).localname == parent and not _obeys(element, rule):
                faults.append(f"{parent}/{name} breaks the rule {rule.get('id')}")
    return sorted(set(faults))


def _obeys(element, rule):
    own = {each.get("accession") for each in element.iterchildren("{*}cvParam")}

    def has(term):
        wanted = term.get("termAccession")
        is_child = any(wanted in {*ancestors(each), f"{each.partition(':')[0]}:0"} for each in own)
        return (term.get("useTerm") == "true" and wanted in own) or (term.get("allowChildren") == "true" and is_child)

    met = [has(each) for each in rule.iter("CvTerm")]
    is_unlisted = own == {UNLISTED_SOFTWARE}
    return is_unlisted or {"AND": all(met), "OR": any(met), "XOR": sum(met) == 1}[rule.get("cvTermsCombinationLogic")]


def mztab_faults(path):
    """The rules of version 1.0's summary mode that a writer can break."""
    lines = [line.split("\t") for line in Path(path).read_text().splitlines() if line]
    metadata, kinds = {each[1]: each[2] for each in lines if each[0] == "MTD"}, [each[0] for each in lines]
    needed = [
        "mzTab-version",
        "mzTab-mode",
        "mzTab-type",
        "description",
        "ms_run[1]-location",
        "fixed_mod[1]",
        "variable_mod[1]",
    ]
    faults = [] if kinds == sorted(kinds, key=["MTD", "PRH", "PRT", "PEH", "PEP", "PSH", "PSM"].index) else ["order"]
    for header, kind, level in (("PRH", "PRT", "protein"), ("PEH", "PEP", "peptide"), ("PSH", "PSM", "psm")):
        if header in kinds:
            columns = lines[kinds.index(header)]
            needed.append(f"{level}_search_engine_score[1]")
            if metadata["mzTab-type"] == "Quantification" and level != "psm":
                needed += [f"{level}-quantification_unit", "study_variable[1]-description", "assay[1]-ms_run_ref"]
            faults += [
                f"a bad {kind} row" for each in lines if each[0] == kind and (len(each) != len(columns) or "" in each)
            ]
    faults += [f"no {each}" for each in needed if each not in metadata]
    text = "\n".join("\t".join(each) for each in lines)
    parameters = re.findall(r"\[(\w*), ([^,\]]*), ([^,\]]*), [^\]]*\]", text)
    faults += [f"{accession} has no name" for _, accession, name in parameters if not name]
    faults += term_faults(each[1:] for each in parameters)
    faults += [
        f"{each} is not declared" for each in re.findall(r"ms_run\[\d+\]", text) if f"{each}-location" not in metadata
    ]
    faults += [
        f"{each} is not declared"
        for each in re.findall(r"\d-((?:UNIMOD|CHEMMOD):[+\-\d.]+)", text)
        if f", {each}," not in text
    ]
    return sorted(set(faults))
