"""Writes mzIdentML 1.1. The format lists peptides before results, so the hits are gone through twice."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from math import isnan

from mspire_py.formats.writer_records import Q_VALUE, SECOND, Outgoing, Scored, known_modification, sites_of, tag, term
from mspire_py.model.masses import mz_of
from mspire_py.model.records import Hit, Query
from mspire_py.model.scores import known_score
from mspire_py.model.version import VERSION

_VOCABULARIES = (
    ("MS", "PSI-MS", "http://purl.obolibrary.org/obo/ms/psi-ms.obo"),
    ("UNIMOD", "UNIMOD", "http://www.unimod.org/obo/unimod.obo"),
    ("UO", "Unit Ontology", "http://purl.obolibrary.org/obo/uo.obo"),
)
_Evidence = tuple[str, str, str | None, str | None, bool]
"""A peptidoform, a protein, the flanks, and whether it is a decoy."""

_SCAN_NUMBERS = "MS:1000776", "scan number only nativeID format"
_ID_FORMATS = {
    ".mzML": ("MS:1001530", "mzML unique identifier"),
    ".mgf": ("MS:1000774", "multiple peak list nativeID format"),
    ".mzData": ("MS:1000777", "spectrum identifier nativeID format"),
}
# Unimod has these cyclisations of the first residue as modifications of the terminus.
_CYCLISATIONS = (26, 27, 28, 385)
_ANY_SCORE = "MS:1001143", "PSM-level search engine specific statistic"
_SCORE_TERMS = {
    "expect": ("MS:1002353", "PSM-level e-value"),
    "SpecEValue": ("MS:1002052", "MS-GF:SpecEValue"),
    "percolator_score": ("MS:1001492", "percolator:score"),
    "ionscore": ("MS:1001171", "Mascot:score"),
    "hyperscore": ("MS:1001331", "X!Tandem:hyperscore"),
    "xcorr": ("MS:1001155", "SEQUEST:xcorr"),
}


def write(searches: Sequence[Outgoing]) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>\n'
    created = f"{datetime.now():%Y-%m-%dT%H:%M:%S}"
    yield tag(
        "MzIdentML", xmlns="http://psidev.info/psi/pi/mzIdentML/1.1", id="mspire", version="1.1.0", creationDate=created
    )
    yield _holding("cvList", *(tag("cv", "/>", id=key, fullName=name, uri=uri) for key, name, uri in _VOCABULARIES))
    programs = [(f"software_{at}", each.search.engine, each.search.engine_version) for at, each in enumerate(searches)]
    yield _holding("AnalysisSoftwareList", *(_software(*each) for each in (*programs, ("mspire", "mspire", VERSION))))
    evidence: dict[_Evidence, int] = {}
    peptides: dict[str, tuple[int, str]] = {}
    proteins: dict[str, tuple[int, int]] = {}
    for at, outgoing in enumerate(searches):
        for hit in (hit for batch in outgoing.batches() for hit in batch.hits):
            peptides.setdefault(hit.peptidoform.proforma, (len(peptides), hit.peptidoform.sequence))
            for key in _evidence_of(hit):
                evidence.setdefault(key, len(evidence))
                proteins.setdefault(key[1], (len(proteins), at))
    yield "<SequenceCollection>\n"
    yield from (
        tag("DBSequence", "/>", id=f"protein_{at}", accession=name, searchDatabase_ref=f"database_{search}")
        for name, (at, search) in proteins.items()
    )
    yield from (_peptide(number, sequence, proforma) for proforma, (number, sequence) in peptides.items())
    for (proforma, protein, before, after, is_decoy), number in evidence.items():
        references = {
            "peptide_ref": f"peptide_{peptides[proforma][0]}",
            "dBSequence_ref": f"protein_{proteins[protein][0]}",
        }
        yield tag(
            "PeptideEvidence",
            "/>",
            id=f"evidence_{number}",
            **references,
            pre=before,
            post=after,
            isDecoy=str(is_decoy).lower(),
        )
    yield "</SequenceCollection>\n"
    yield from _declarations(searches)
    yield "<AnalysisData>\n"
    for at, outgoing in enumerate(searches):
        yield tag("SpectrumIdentificationList", id=f"list_{at}")
        for number, (query, hits) in enumerate(outgoing.spectra()):
            items = (
                _item(f"item_{at}_{number}_{place}", query, each, outgoing, peptides, evidence)
                for place, each in enumerate(hits)
            )
            native_id = query.native_id or (
                f"scan={query.scan}" if query.scan is not None else query.title or f"index={number}"
            )
            described = (
                term("MS:1000796", "spectrum title", query.title),
                term("MS:1001115", "scan number(s)", query.scan),
            )
            time = term("MS:1000894", "retention time", query.rt_s, SECOND)
            yield _holding(
                "SpectrumIdentificationResult",
                *items,
                *described,
                time,
                id=f"result_{at}_{number}",
                spectrumID=native_id,
                spectraData_ref=f"run_{at}",
            )
        yield "</SpectrumIdentificationList>\n"
    yield "</AnalysisData>\n</DataCollection>\n</MzIdentML>\n"


def _holding(element: str, /, *parts: str, **attributes: object) -> str:
    return f"{tag(element, '>', **attributes)}{''.join(parts)}</{element}>\n"


def _user(name: str, value: object = None) -> str:
    return tag("userParam", "/>", name=name, value=value, type="xsd:double" if isinstance(value, float) else None)


def _software(key: str, name: str | None, version: str | None) -> str:
    return _holding(
        "AnalysisSoftware",
        _holding("SoftwareName", term("MS:1001456", "analysis software", name or "unknown")),
        id=key,
        name=name,
        version=version,
    )


def _evidence_of(hit: Hit) -> list[_Evidence]:
    flanks = (
        each if each and (each.isalpha() or each == "-") else None for each in (hit.previous_residue, hit.next_residue)
    )
    before, after = flanks
    return [
        (hit.peptidoform.proforma, name, before, after, bool(hit.flagged_decoy)) for name in hit.proteins or ["unnamed"]
    ]


def _modification_term(site: str, shift: float) -> str:
    known = known_modification(site, shift)
    return term(f"UNIMOD:{known.unimod}", known.name) if known else term("MS:1001460", "unknown modification")


def _peptide(number: int, sequence: str, proforma: str) -> str:
    sites, parts = sites_of(proforma), [f"<PeptideSequence>{sequence}</PeptideSequence>\n"]
    for position, site, shift in (*sites.shifts, *((None, "", shift) for shift in sites.unlocalised)):
        residue, known = site if site.isupper() else None, known_modification(site, shift)
        parts.append(
            _holding(
                "Modification",
                _modification_term(site, shift),
                location=0 if position == 1 and known and known.unimod in _CYCLISATIONS else position,
                residues=residue,
                monoisotopicMassDelta=shift,
            )
        )
    parts += [
        _holding("Modification", term("MS:1001460", "unknown modification", label), location=at)
        for at, label in sites.labels
    ]
    return _holding("Peptide", *parts, id=f"peptide_{number}")


def _declarations(searches: Sequence[Outgoing]) -> Iterator[str]:
    analyses, protocols, databases, runs = [], [], [], []
    for at, each in enumerate(searches):
        search, database = each.search, each.search.database or ""
        inputs = (
            tag("InputSpectra", "/>", spectraData_ref=f"run_{at}"),
            tag("SearchDatabaseRef", "/>", searchDatabase_ref=f"database_{at}"),
        )
        references = {
            "spectrumIdentificationProtocol_ref": f"protocol_{at}",
            "spectrumIdentificationList_ref": f"list_{at}",
        }
        analyses.append(_holding("SpectrumIdentification", *inputs, id=f"analysis_{at}", **references))
        parameters = [
            _user(name, value)
            for name, value in search.parameters.items()
            if isinstance(value, str) and "mass type" not in name
        ]
        declared = [
            _holding(
                "SearchModification", _modification_term(site, shift), fixedMod="false", massDelta=shift, residues=site
            )
            for site, shift in each.modifications()
            if site.isupper()
        ]
        parts = [
            _holding("SearchType", term("MS:1001083", "ms-ms search")),
            _holding("AdditionalSearchParams", term("MS:1001211", "parent mass type mono"), *parameters),
            _holding("ModificationParams", *declared) * bool(declared),
            _holding("Enzymes", _holding("Enzyme", _holding("EnzymeName", _user(search.enzyme)), id=f"enzyme_{at}"))
            if search.enzyme
            else "",
            _holding("Threshold", term("MS:1001494", "no threshold")),
        ]
        protocols.append(
            _holding(
                "SpectrumIdentificationProtocol", *parts, id=f"protocol_{at}", analysisSoftware_ref=f"software_{at}"
            )
        )
        databases.append(
            _holding(
                "SearchDatabase",
                _holding("DatabaseName", _user(database or "unknown")),
                id=f"database_{at}",
                location=database,
            )
        )
        id_format = _holding("SpectrumIDFormat", term(*_ID_FORMATS.get(each.spectra_suffix, _SCAN_NUMBERS)))
        runs.append(_holding("SpectraData", id_format, id=f"run_{at}", location=f"{search.run}{each.spectra_suffix}"))
    yield _holding("AnalysisCollection", *analyses) + _holding("AnalysisProtocolCollection", *protocols)
    yield "<DataCollection>\n" + _holding("Inputs", *databases, *runs)


def _item(
    key: str,
    query: Query,
    scored: Scored,
    outgoing: Outgoing,
    peptides: dict[str, tuple[int, str]],
    evidence: dict[_Evidence, int],
) -> str:
    hit, (_, proforma, mass) = scored.hit, scored.hit.peptidoform
    parts = [
        tag("PeptideEvidenceRef", "/>", peptideEvidence_ref=f"evidence_{evidence[each]}") for each in _evidence_of(hit)
    ]
    # Some programs read only scores that have a term.
    main = scored.scores.get(outgoing.main_score or "")
    known = None if main is None else known_score(outgoing.main_score or "")
    parts.append(term(*_SCORE_TERMS.get(known.name if known else "", _ANY_SCORE), "" if main is None else main))
    parts.append(term("MS:1002354", "PSM-level q-value", scored.scores.get(Q_VALUE)))
    return _holding(
        "SpectrumIdentificationItem",
        *parts,
        *(_user(name, value) for name, value in (scored.scores | scored.texts).items() if name != Q_VALUE),
        id=key,
        rank=hit.rank or 0,
        chargeState=query.charge or 0,
        peptide_ref=f"peptide_{peptides[proforma][0]}",
        experimentalMassToCharge=query.precursor_mz or 0,
        calculatedMassToCharge=mz_of(mass, query.charge) if query.charge and not isnan(mass) else None,
        passThreshold="true",
    )
