"""mzIdentML 1.1 and 1.2. Its peptides and proteins are held in memory, since its results only point to them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from mspire_py.formats.hit_batches import HitCollector
from mspire_py.formats.infer_modifications import MassModel
from mspire_py.formats.mzml_spectra import SECONDS
from mspire_py.formats.notation import Written
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.protein_names import named_protein, tagged
from mspire_py.formats.source import Source
from mspire_py.formats.text_hits import peptidoform_of
from mspire_py.formats.xml_stream import Element, elements, line_of, local_name, place_of, root_name
from mspire_py.model import modifications
from mspire_py.model.masses import C_TERM, N_TERM, PROTON
from mspire_py.model.names import run_name, scan_in_title, scan_number, unescaped
from mspire_py.model.peptidoform import Peptidoform
from mspire_py.model.records import Hit, HitBatch, Query, Search

_DECLARATIONS = (
    "AnalysisSoftware",
    "DBSequence",
    "Peptide",
    "PeptideEvidence",
    "SpectrumIdentification",
    "SpectrumIdentificationProtocol",
    "SearchDatabase",
    "SpectraData",
    "ProteinAmbiguityGroup",
)
_TERMS = "{*}cvParam", "{*}userParam"
_TITLE, _SCANS, _PEAK_LIST_SCANS, _SCAN_TIME = "MS:1000796", "MS:1001115", "MS:1000797", "MS:1000016"
_TIMES = (_SCAN_TIME, "MS:1000894", "MS:1001114")
_LONGEST_MINUTES = 900
_Q_VALUE = "MS:1002354"
_MASS_DISAGREES = 0.5
# The items of a cross-link, of a loop link and of two peptides that cling together.
_LINKED_ITEMS = ("MS:1002511", "MS:1003329", "MS:1003331")


class _Evidence(NamedTuple):
    protein: str
    peptide: str
    previous_residue: str | None
    next_residue: str | None
    is_decoy: bool


def recognise(head: str) -> bool:
    return root_name(head) in ("MzIdentML", "mzIdentML")


def read(source: Source) -> Iterator[HitBatch]:
    if root_name(source.head) != "MzIdentML":
        raise source.error(
            "line 1", "it is mzIdentML 1.0, and 1.1 and 1.2 are read", "Convert it with ProteoWizard's idconvert."
        )
    reader = _Reader(source)
    for name, element in elements(source, ("SpectrumIdentificationResult", *_DECLARATIONS)):
        try:
            if name in _DECLARATIONS:
                reader.declare(name, element.get("id", ""), element)
            elif (collector := reader.add(element)).full:
                yield collector.take()
        except ValueError as error:
            raise source.error(place_of(element), str(error)) from None
        except KeyError as error:
            raise source.error(place_of(element), f"it refers to {error}, which it does not define") from None
    yield from (collector.take() for collector, _ in reader.searches.values())


def _name_in(element: Element | None) -> str | None:
    term = None if element is None else next(element.iter(*_TERMS), None)
    return None if term is None else term.get("value") or term.get("name")


def _is_linked(item: Element) -> bool:
    return any(each.get("accession") in _LINKED_ITEMS for each in item.iterchildren("{*}cvParam"))


def _written(element: Element) -> Written:
    letters, marks, unplaced = list((element.findtext("{*}PeptideSequence") or "").strip().upper()), [], []
    if not letters or not all("A" <= each <= "Z" for each in letters):
        raise ValueError(f'the peptide "{element.get("id")}" has no sequence of letters')
    for each in element.iterfind("{*}SubstitutionModification"):
        if (
            0 < (place := whole("location", each.get("location")) or 0) <= len(letters)
            and each.get("replacementResidue", "").isalpha()
        ):
            letters[place - 1] = each.get("replacementResidue", "")[0].upper()
    for each in element.iterfind("{*}Modification"):
        at, shift, term = (
            whole("location", each.get("location")),
            real("a mass", each.get("monoisotopicMassDelta")),
            each.find("{*}cvParam"),
        )
        names = [] if term is None else [term.get("accession", ""), term.get("name", ""), term.get("value", "")]
        if shift is None and (known := next(filter(None, map(modifications.named, names)), None)):
            shift = known.monoisotopic
        if (
            at == 0 and each.get("residues") == letters[0] and shift and round(shift) in (-17, -18, 40)
        ):  # A cyclisation is the residue's.
            at = 1
        if at is not None and 0 <= at <= len(letters) + 1:
            marks.append(
                (at, f"{shift:+.6f}" if shift is not None else next((name for name in names[::-2] if name), "unknown"))
            )
        elif shift:
            unplaced.append(shift)
    return Written("".join(letters), tuple(marks), None, None, tuple(unplaced))


def _protocol(element: Element) -> tuple[Search, dict[str, float]]:
    """A search that has yet to get its run and engine, and its fixed modifications."""
    parameters: dict[str, Any] = {}
    for holder in ("AdditionalSearchParams", "ParentTolerance", "FragmentTolerance", "Threshold"):
        for term in (term for each in element.iterfind(f"{{*}}{holder}") for term in each.iter(*_TERMS)):
            name = (f"{holder} " if holder != "AdditionalSearchParams" else "") + term.get("name", "")
            parameters[name] = f"{term.get('value', '')} {term.get('unitName', '')}".strip()
    fixed, parameters["modifications"] = {}, []
    for each in element.iter("{*}SearchModification"):
        rule, shift = (
            (_name_in(each.find("{*}SpecificityRules")) or "").lower(),
            real("massDelta", each.get("massDelta")) or 0,
        )
        for residue in each.get("residues", "").replace(" ", ""):
            site = residue if residue != "." else C_TERM if "c-term" in rule else N_TERM
            parameters["modifications"].append(
                {"site": site, "shift": shift, "fixed": each.get("fixedMod") in ("true", "1")}
                | ({"terminus": C_TERM if "c-term" in rule else N_TERM} if "-term" in rule and residue != "." else {})
                | ({"protein_terminus": True} if "protein" in rule else {})
            )
            if parameters["modifications"][-1]["fixed"] and "protein" not in rule and (not rule or residue == "."):
                fixed[site] = modifications.canonical(shift, site, modifications.EXACT)
    search = Search(
        enzyme=_name_in(element.find(".//{*}EnzymeName")),
        parameters=parameters,
        engine=element.get("analysisSoftware_ref"),
    )
    search.average_masses, search.declared_decoy_tag = (
        "parent mass type average" in parameters,
        parameters.get("decoy_prefix"),
    )
    return search, fixed


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source, self.flags_decoys, self.spelt_out = source, False, MassModel()
        self.is_ours = False
        """Then every decoy flag is meant, and a score's term only repeats one under its own name."""
        self.declared: dict[str, dict[str, Any]] = {name: {} for name in _DECLARATIONS}
        self.searches: dict[tuple[str, str], tuple[HitCollector, MassModel]] = {}
        self.forms: dict[tuple[str, int], Peptidoform] = {}

    def declare(self, kind: str, key: str, element: Element) -> None:
        get = element.get
        value: Any
        if kind == "PeptideEvidence":
            flanks = (None if each == "?" else each for each in (get("pre"), get("post")))
            value = _Evidence(
                get("dBSequence_ref", ""),
                get("peptide_ref", ""),
                next(flanks),
                next(flanks),
                get("isDecoy") in ("true", "1"),
            )
            self.flags_decoys |= value.is_decoy
        elif kind == "Peptide":
            value = _written(element)
        elif kind == "DBSequence":
            (accession, rest), described = (
                named_protein(get("accession") or key),
                element.find("{*}cvParam[@accession='MS:1001088']"),
            )
            if described is not None:
                rest = described.get("value", "").removeprefix(accession).strip() or None
            value = tagged(accession, rest), rest
        elif kind == "AnalysisSoftware":
            value = get("name") or _name_in(element.find("{*}SoftwareName")), get("version")
            self.is_ours |= key == "mspire"
        elif kind == "SpectrumIdentification":
            database = element.find("{*}SearchDatabaseRef")
            key, value = (
                get("spectrumIdentificationList_ref", ""),
                (
                    get("spectrumIdentificationProtocol_ref"),
                    None if database is None else database.get("searchDatabase_ref"),
                ),
            )
        else:
            value = _protocol(element) if kind == "SpectrumIdentificationProtocol" else get("location") or get("name")
        self.declared[kind][key] = value

    def search_of(self, result: Element) -> tuple[HitCollector, MassModel]:
        parent, known = result.getparent(), self.declared
        key = "" if parent is None else parent.get("id", ""), result.get("spectraData_ref", "")
        if key not in self.searches:
            protocol, database = known["SpectrumIdentification"].get(key[0], (None, None))
            search, fixed = known["SpectrumIdentificationProtocol"].get(protocol, (Search(), {}))
            engine, version = known["AnalysisSoftware"].get(search.engine, (None, None))
            search = replace(search, engine=engine, engine_version=version, score_names=[])
            search.location = unescaped(known["SpectraData"].get(key[1]) or "")
            search.run, search.database = run_name(search.location) or None, known["SearchDatabase"].get(database)
            self.searches[key] = HitCollector(self.source, search, text_allowed=True), MassModel(fixed)
        return self.searches[key]

    def add(self, result: Element) -> HitCollector:
        (collector, with_fixed), native_id = self.search_of(result), result.get("spectrumID", "")
        terms = {each.get("accession"): each for each in result.iterchildren("{*}cvParam")}
        # In other programs' files, the scans of a peak list may be its indices.
        scans = _PEAK_LIST_SCANS if self.is_ours and _SCANS not in terms else _SCANS
        title, stated = (terms[name].get("value", "") if name in terms else "" for name in (_TITLE, scans))
        scan = (
            scan_number(stated.replace(",", "-").partition("-")[0])
            or (None if "function=" in native_id else scan_number(native_id))
            or scan_in_title(title)
        )
        rt_s, queries = self.seconds(terms), dict[Query, list[Element]]()
        items = list(result.iterchildren("{*}SpectrumIdentificationItem"))
        if any(map(_is_linked, items)):
            if _is_linked(min(items, key=lambda each: whole("rank", each.get("rank")) or 0)):
                collector.search.cross_links += 1
                return collector
            items = [each for each in items if not _is_linked(each)]
        for item in items:
            charge, mz = (
                whole("chargeState", item.get("chargeState")) or None,
                real("the precursor", item.get("experimentalMassToCharge")) or None,
            )
            queries.setdefault(
                Query(title or result.get("name"), scan, native_id or None, charge, mz, rt_s), []
            ).append(item)
        for query, items in queries.items():
            number = collector.add_query(query)
            for item in items:
                self.add_hit(item, number, query.charge, collector, with_fixed)
        return collector

    def seconds(self, terms: dict[str | None, Element]) -> float | None:
        time = next((terms[name] for name in _TIMES if name in terms), None)
        if time is None or (value := real("the time", time.get("value", "").partition(",")[0])) is None:
            return None
        if factor := SECONDS.get(time.get("unitAccession", "")) or SECONDS.get(
            time.get("unitName", "").lower().removesuffix("s")
        ):
            return value * factor
        in_minutes = time.get("accession") == _SCAN_TIME and value < _LONGEST_MINUTES
        self.source.warn(
            f"a time has no unit, and was taken as {'minutes' if in_minutes else 'seconds'}", place_of(time)
        )
        return value * (60 if in_minutes else 1)

    def add_hit(
        self, item: Element, query: int, charge: int | None, collector: HitCollector, with_fixed: MassModel
    ) -> None:
        evidence: list[_Evidence] = []
        scores = {}
        for child in item:
            if local_name(child) == "PeptideEvidenceRef":
                evidence.append(self.declared["PeptideEvidence"][child.get("peptideEvidence_ref", "")])
            elif (value := child.get("value")) and not (
                self.is_ours and child.get("accession") not in (None, _Q_VALUE)
            ):
                scores[child.get("name", "")] = value
        mz, peptide = (
            real("calculatedMassToCharge", item.get("calculatedMassToCharge")),
            item.get("peptide_ref") or (evidence[0].peptide if evidence else ""),
        )
        mass = mz * abs(charge) - charge * PROTON if mz and charge else None
        if (peptide, id(with_fixed)) not in self.forms:
            self.forms[peptide, id(with_fixed)] = self.peptidoform(
                self.declared["Peptide"][peptide], mass, with_fixed, line_of(item)
            )
        proteins = dict(self.declared["DBSequence"].get(each.protein) or (each.protein, None) for each in evidence)
        flanks = evidence[0][2:4] if evidence else (None, None)
        is_decoy = all(each.is_decoy for each in evidence) if (self.flags_decoys or self.is_ours) and evidence else None
        hit = Hit(
            query,
            whole("rank", item.get("rank")) or None,
            self.forms[peptide, id(with_fixed)],
            mass,
            *flanks,
            tuple(proteins),
            is_decoy,
        )
        collector.add_hit(hit, tuple(scores), scores.values(), line_of(item))
        collector.descriptions.update(pair for pair in proteins.items() if pair[1])

    def peptidoform(self, written: Written, mass: float | None, with_fixed: MassModel, line: int) -> Peptidoform:
        """Some writers leave fixed modifications to the header, and then the stated mass shows it."""
        form = peptidoform_of(self.source, self.spelt_out, written, mass, line)
        if with_fixed.fixed and mass and abs(form.mass - mass) > _MASS_DISAGREES:
            return min(
                form,
                peptidoform_of(self.source, with_fixed, written, mass, line),
                key=lambda each: abs(each.mass - mass),
            )
        return form
