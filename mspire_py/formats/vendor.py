"""Vendors' files, which other programs turn into mzML."""

import shutil
import subprocess
from pathlib import Path

from mspire_py.formats.source import Source

_FOLDER_MARKS = (
    "analysis.tdf",
    "analysis.baf",
    "analysis.yep",
    "analysis.tsf",
    "acqdata",
    "_header.txt",
    "_func001.dat",
)


def is_vendor_folder(path: Path) -> bool:
    return path.suffix.lower() in (".d", ".raw") and any(each.name.lower() in _FOLDER_MARKS for each in path.iterdir())


def command_for(path: Path, folder: Path, *, thermo: bool) -> list[str] | None:
    """Both give centroided spectra."""
    if parser := thermo and next(
        filter(None, map(shutil.which, ("ThermoRawFileParser", "ThermoRawFileParser.sh", "thermorawfileparser"))), None
    ):
        return [parser, f"-i={path.resolve()}", f"-o={folder}", "-f=2"]
    if program := shutil.which("msconvert"):
        return [
            program,
            str(path.resolve()),
            "--mzML",
            "--zlib",
            "--combineIonMobilitySpectra",
            "--filter",
            "peakPicking vendor msLevel=1-",
            "--outdir",
            str(folder),
        ]
    return None


def advice(path: Path, *, thermo: bool) -> str:
    command = (
        f'ThermoRawFileParser -i="{path.name}" -f=2'
        if thermo
        else f'msconvert "{path.name}" --mzML --combineIonMobilitySpectra --filter "peakPicking vendor"'
    )
    return (
        f"Convert it with {command}, "
        f"or put {'ThermoRawFileParser or ' if thermo else ''}msconvert on the PATH "
        "and ingest it again with --replace."
    )


def converted(source: Source, command: list[str], folder: Path) -> Path:
    program = Path(command[0]).name
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", check=False
        )
    except OSError as error:
        raise source.error(
            None, f"{program} could not be started ({error.strerror})", "Check its installation."
        ) from None
    written = [each for each in folder.iterdir() if each.suffix.lower() == ".mzml"]
    if done.returncode or not written:
        said = " ".join((done.stderr.strip() or done.stdout).split())[-300:]
        raise source.error(
            None, f"{program} could not convert it ({said or 'it wrote nothing'})", "Convert it yourself to see more."
        )
    if len(written) > 1:
        raise source.error(
            None, f"it holds {len(written)} runs", f"Convert it with {program} yourself, and ingest the mzML files."
        )
    source.notes.append(f"it was converted by {program}")
    return written[0]
