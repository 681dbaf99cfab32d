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
    "a JSON document": r"\A\s*[\[{]",
    "a recurrence": r"^recurrence\s+\w+\s*\(",
    "a table": r"^(?![#;!])[^\W\d]\S*\t\S",
}
_PROFILES = {
    "a MEME motif file": r"^MEME version|^letter-probability matrix",
    "a TRANSFAC matrix file": r"^P[O0]\s+A\s[\s\S]*^(XX|//)",
    "a HMMER profile": r"\AHMMER\d",
    "an HH-suite profile": r"\AHHsearch",
    "a PSSM in ASN.1": r"\APssmWithParameters",
    "a file of sequences": r"\A[>@].*\n[A-Za-z*-]{4,}$(?!\n[-+.\d\s])",
}


def profile_format(head: str) -> str | None:
    """What the text is, if it is a known format that dpdsl does not read as rows of numbers."""
    return next((name for name, pattern in _PROFILES.items() if re.search(pattern, head, re.MULTILINE)), None)


def binary_format(head: bytes) -> str | None:
    if head.startswith((b"ustar\x00", b"ustar  \x00"), _TAR_MARK_AT):
        return "a tar archive"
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
