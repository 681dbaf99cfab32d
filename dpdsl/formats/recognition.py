"""Formats that must not be mistaken for letters, recognised by how they start."""

from __future__ import annotations

import re

_BINARY_MARKS = {
    b"BAM\x01": "a BAM file",
    b"CRAM\x02": "a CRAM file",
    b"CRAM\x03": "a CRAM file",
    b"\x43\x27\x41\x1a": "a 2bit file",
    b"ABIF\x00": "an ABI trace",
    b".sff\x00": "an SFF file",
    b"NCBI.sra": "an SRA archive",
    b"\t\x00\x00\x00\x0eSnapGene": "a SnapGene file",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"PAR1\x15": "a Parquet file",
    b"ARROW1\x00": "an Arrow or Feather file",
    b"MATLAB 5.0 MAT": "a MATLAB file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"SQLite format 3": "an SQLite database",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
    b"X\n\x00\x00\x00": "an R data file",
    b"RDX3\n": "an R data file",
    b"PK\x03\x04": "a zip archive, or a Word or Excel file",
    b"\xd0\xcf\x11\xe0": "a Word or Excel file",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "a rich text (RTF) document",
}
_TAR_MARK_AT = 257

# These come first in their files, ahead of any line that could pass for a FASTA or FASTQ header.
_OPENINGS = {
    "a SAM file": r"@(HD|SQ|RG|PG|CO)\t([A-Z]{2}:|.*\n@)|\S+\t\d+\t\S+\t\d+\t\d+\t\S+\t\S+\t\d+\t-?\d+\t",
    "a PIR file": r">(P1|F1|D[LC13]|R[LC]|N[13]|XX);",
    "a Stockholm alignment": r"# STOCKHOLM",
    "a NEXUS file": r"(?i:#nexus)",
    "a MEGA alignment": r"(?i:#mega)\s",
    "a MAF alignment": r"##maf",
    "an ARFF, .ts or .tsf file of numbers": r"(?:[#%].*\n\s*)*(?i:@relation|@problemname|@attribute)[ \t]",
    "a MEME motif file": r"MEME version|\*{20,}\s+(MEME|STREME) - ",
    "a VCF file": r"##fileformat=VCF",
    "a GFF file": r"##gff-version",
    "an HTML or XML document": r"<[!?a-zA-Z]",
    "a Git LFS pointer, not the file it stands for": r"version https://git-lfs",
}
# These count only in a file with no header, because a title above one may say anything.
_HEADERLESS = {
    "a PHYLIP alignment": r"\A\s*\d+[ \t]+\d+[ \t]*\n\s*\S*[A-Za-z]",
    "an MSF or GCG file": r"\A\s*(!![AN]A_|PileUp)|\bMSF: +\d+|\bCheck: +\d+ +\.\.",
    "a PDB structure": r"^(HEADER {4}|ATOM  [ \d]{5} |SEQRES )",
    "an mmCIF structure": r"\Adata_\w+\n",
    "a GFA graph": r"\A(H\tVN:Z:|S\t\S+\t)",
    "a HMMER profile": r"\AHMMER\d",
    "a TRANSFAC matrix file": r"^P[O0]\s+A\s+C\s",
    "a JSON document": r"\A\s*[\[{]",
    "a recurrence": r"^recurrence\s+\w+\s*\(",
    "a table": r"^(?![#;!])[^\W\d]\S*\t\S",
}
_PROFILES = {
    "a HMMER profile": r"\AHMMER\d",
    "an HH-suite profile": r"\AHHsearch",
    "a report of MAST": r"^MAST - Motif Alignment",
    "an AlignACE file": r"\AAlignACE ",
    "a PSSM in ASN.1": r"\APssmWithParameters",
    "a file of sequences": r"\A[>@].*\n[A-Za-z*-]{4,}$(?!\n[-+.\d\s])",
}
_NOT_TABLES = {
    "a JSON document": r'\s*(\{\s*"|\[\s*([\[{]|-?[\d.]+\s*,))',
    "MEME's XML or HTML (give the .txt file beside it)": r"\s*<[\s\S]*(DOCTYPE MEME|<MEME |<STREME |<title>MEME)",
    "an HTML or XML document": r"\s*(?i:<(\?xml|!doctype|html|gpx|kml))",
    "a Matrix Market file": r"%%MatrixMarket",
    "a LIBSVM file": r"[-+]?\d+( [1-9]\d*:[-+\d.eE]+){3}",
    "a WKT geometry": r"\s*(MULTI)?(LINESTRING|POLYGON) ?Z? ?\(",
    "a Git LFS pointer, not the file it stands for": r"version https://git-lfs",
}


def numbers_format(head: str) -> str | None:
    """What the text is, if it is a known format that could pass for a table of numbers."""
    return next((name for name, pattern in _NOT_TABLES.items() if re.match(pattern, head)), None)


def profile_format(head: str) -> str | None:
    """What the text is, if it is a known format that dpdsl does not read as rows of numbers."""
    return next((name for name, pattern in _PROFILES.items() if re.search(pattern, head, re.MULTILINE)), None)


def binary_format(head: bytes) -> str | None:
    if head.startswith((b"ustar\x00", b"ustar  \x00"), _TAR_MARK_AT):
        return "a tar archive"
    if head.startswith(b"RIFF") and head.startswith(b"WAVE", 8):
        return "a WAV file"
    return next((name for mark, name in _BINARY_MARKS.items() if head.startswith(mark)), None)


def text_format(head: str, has_header: bool) -> str | None:
    """What the text is, if it is a known format that dpdsl does not read."""
    opening = head.lstrip()[:2000]
    for name, pattern in _OPENINGS.items():
        if re.match(pattern, opening):
            return name
    if has_header:
        return None
    return next((name for name, pattern in _HEADERLESS.items() if re.search(pattern, opening, re.MULTILINE)), None)
