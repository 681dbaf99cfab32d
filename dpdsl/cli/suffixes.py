"""What the name of an output file says about its format."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PurePath

import click

COMPRESSED = (".gz", ".bz2", ".xz", ".zst")
_SUFFIXES = {
    "text": "txt text",
    "json": "json jsonl ndjson",
    "tsv": "tsv tab",
    "csv": "csv",
    "fasta": "fasta fa faa fna afa fas fsa ffn mfa afasta",
    "sam": "sam",
    "paf": "paf",
    "clustal": "clustal aln clw clu",
    "latex": "tex",
    "svg": "svg",
    "html": "html htm",
    "PHYLIP": "phy phylip",
    "Stockholm": "sto stk sth stockholm",
    "NEXUS": "nex nxs nexus",
    "FASTQ": "fq fastq",
    "GenBank": "gb gbk genbank",
    "Newick": "nwk newick",
    "BLAST's table": "m8 blast6",
    **{name.upper(): name for name in ("a2m", "a3m", "axt", "bed", "embl", "gaf", "gff", "gff3", "gtf", "maf")},
    **{name.upper(): name for name in ("msf", "pir", "psl", "vcf", "xmfa", "xml", "yaml")},
}
_FORMAT_OF_SUFFIX = {f".{suffix}": name for name, suffixes in _SUFFIXES.items() for suffix in suffixes.split()}
# No text belongs under these names, whatever --format says.
_BINARY_ADVICE = {
    **dict.fromkeys([".bam", ".cram"], "pipe --format sam to samtools"),
    **dict.fromkeys([".bgz", ".bgzf"], "use .gz, or pipe the output to bgzip"),
    **dict.fromkeys([".zip", ".7z", ".tar", ".tgz", ".lz4", ".lzma", ".zstd", ".gzip"], "use .gz, .bz2, .xz or .zst"),
    **dict.fromkeys([".xlsx", ".xls", ".ods", ".docx", ".pdf", ".png", ".jpg", ".jpeg", ".gif", ".eps"], ""),
    **dict.fromkeys([".bcf", ".2bit", ".parquet", ".feather", ".npy", ".npz", ".h5", ".hdf5", ".pkl", ".rds"], ""),
}


def chosen_format(name: str | None, output: str | None, offered: Sequence[str]) -> str:
    """The --format, else the one that the output file's name implies, else the first on offer."""
    suffixes = [suffix.lower() for suffix in PurePath(output or "").suffixes]
    if suffixes and suffixes[-1] in COMPRESSED:
        suffixes.pop()
    last = suffixes[-1] if suffixes else ""
    usable = f"the formats here are {', '.join(offered)}"
    if last in _BINARY_ADVICE:
        raise click.UsageError(f"cannot write '{output}' as a {last} file; {_BINARY_ADVICE[last] or usable}")
    if name:
        return name
    if _FORMAT_OF_SUFFIX.get(last, "text") not in ("text", *offered):
        raise click.UsageError(f"the name '{output}' stands for {_FORMAT_OF_SUFFIX[last]}, but {usable}")
    # The last but one counts too, as in out.sam.part.
    implied = (_FORMAT_OF_SUFFIX.get(suffix) for suffix in reversed(suffixes[-2:]))
    return next((found for found in implied if found and found in offered), offered[0])
