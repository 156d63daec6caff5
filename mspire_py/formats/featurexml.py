"""OpenMS featureXML."""

from collections.abc import Iterator

from mspire_py.formats import notation
from mspire_py.formats.numbers import real, whole
from mspire_py.formats.source import Source
from mspire_py.formats.xml_stream import Element, elements, local_name, place_of, root_name
from mspire_py.model.features import Feature
from mspire_py.model.names import run_name

_MOBILITY_NAMES = ("IM", "ion_mobility", "IM_median")


def recognise(head: str) -> bool:
    return root_name(head) == "featureMap"


def read(source: Source) -> Iterator[Feature]:
    run, accessions, count = None, {}, 0
    for name, element in elements(source, ("feature", "ProteinHit")):
        parent = element.getparent()
        if name == "ProteinHit":
            accessions[element.get("id", "")] = element.get("accession", "")
        elif parent is not None and local_name(parent) == "featureList":
            if not count and (origin := element.getroottree().find("{*}UserParam[@name='spectra_data']")) is not None:
                paths = origin.get("value", "").strip("[]").split(",")
                run = run_name(paths[0]) if len(paths) == 1 and paths[0] != "UNKNOWN" else None
            try:
                feature, count = _feature(source, element, accessions), count + 1
            except ValueError as error:
                raise source.error(place_of(element), str(error)) from None
            feature.run = run or None
            yield feature


def _feature(source: Source, element: Element, accessions: dict[str, str]) -> Feature:
    rt_s, mz = (real("a position", element.findtext(f"{{*}}position[@dim='{dim}']")) for dim in (0, 1))
    if rt_s is None or mz is None or mz <= 0:
        raise ValueError("a feature has no time or no m/z")
    feature = Feature(mz, rt_s, real("the intensity", element.findtext("{*}intensity")), element.get("id"))
    feature.charge = whole("the charge", element.findtext("{*}charge")) or None
    for each in element.iterfind("{*}UserParam"):
        name, text = each.get("name", ""), each.get("value", "")
        if (value := real(name, text) if each.get("type") in ("int", "float") else text) is not None:
            feature.attributes[name] = value
    if (quality := real("the quality", element.findtext("{*}overallquality"))) is not None:
        feature.attributes["overallquality"] = quality
    numbers = {name: value for name, value in feature.attributes.items() if isinstance(value, float)}
    feature.width_s, feature.mobility = (
        numbers.get("FWHM"),
        next((numbers[name] for name in _MOBILITY_NAMES if name in numbers), None),
    )
    if hits := [
        hit for each in element.iterfind("{*}PeptideIdentification") if (hit := each.find("{*}PeptideHit")) is not None
    ]:
        signs = [-1 if hit.getparent().get("higher_score_better") == "false" else 1 for hit in hits]  # type: ignore[union-attr]
        scores = [sign * (real("the score", hit.get("score")) or 0) for sign, hit in zip(signs, hits, strict=True)]
        best, feature.score = hits[scores.index(max(scores))], max(scores)
        # OpenMS marks a terminus with a dot: .(Acetyl)PEPTIDE.(Amidated)
        written = best.get("sequence", "").removeprefix(".").replace(".(", "-(").replace(".[", "-[")
        feature.peptide, feature.proforma, _ = notation.peptidoform(source, notation.parse(written))
        feature.proteins = ";".join(accessions.get(each, each) for each in best.get("protein_refs", "").split()) or None
        feature.is_decoy = best.find("{*}UserParam[@name='target_decoy'][@value='decoy']") is not None
    return feature
