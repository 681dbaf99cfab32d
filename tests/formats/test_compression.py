"""A compressed file gives all its records, or an error."""

import bz2
import gzip
import lzma
import sys

import pytest
from Bio import bgzf

import dpdsl
from dpdsl.formats import sources

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

CODECS = pytest.mark.parametrize("codec", [gzip, bz2, lzma, zstd], ids=["gzip", "bzip2", "xz", "zstd"])
FIRST, SECOND = b">x\n" + b"ACGT" * 30 + b"\n", b">y\nGG\n"
RECORDS = [("x", "ACGT" * 30), ("y", "GG")]


def contents(path):
    return [(record.name, record.sequence) for record in dpdsl.read(path)]


@CODECS
@pytest.mark.parametrize("padding", [0, 4, 200_000])
@pytest.mark.parametrize("chunk", [16, 1 << 18])
def test_every_stream_is_read(saved, monkeypatch, codec, padding, chunk):
    monkeypatch.setattr(sources, "_CHUNK_BYTES", chunk)
    streams = (codec.compress(each) + bytes(padding) for each in (FIRST, b"", SECOND))
    assert contents(saved(b"".join(streams))) == RECORDS


@CODECS
def test_a_later_stream_that_is_cut_or_damaged_is_an_error(saved, codec):
    first, second = codec.compress(FIRST), codec.compress(SECOND)
    cut = [second[:length] for length in range(1, len(second))]
    for rest in [*cut, b"?" + second[1:], second[:2] + b"????" + second[6:], SECOND]:
        with pytest.raises(dpdsl.InputError, match="damaged or cut short"):
            contents(saved(first + rest))


def test_bgzf_needs_its_last_block(saved, tmp_path):
    with bgzf.BgzfWriter(tmp_path / "whole") as file:
        file.write(FIRST)
        file.flush()
        file.write(SECOND)
    whole = (tmp_path / "whole").read_bytes()
    assert contents(saved(whole)) == RECORDS
    assert contents(saved(whole + gzip.compress(SECOND))) == [*RECORDS, RECORDS[1]]
    for end in (int.from_bytes(whole[16:18], "little") + 1, len(whole) - 28):
        with pytest.raises(dpdsl.InputError, match="BGZF data is cut short"):
            contents(saved(whole[:end]))
