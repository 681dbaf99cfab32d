import codecs
import random

import pytest

from dpdsl import InputError, LimitError
from dpdsl.support.decoding import decode_blocks, decode_text, read_text

TEXT = ">café – one\nACGT\n\nTT\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends_give_one_text_wherever_the_chunks_are_cut(encoding, line_end):
    data = TEXT.replace("\n", line_end).encode(encoding)
    assert decode_text(data) == TEXT
    for cut in range(8, len(data)):
        blocks = list(decode_blocks([data[:cut], data[cut : cut + 1], data[cut + 1 :]]))
        assert "".join(blocks) == TEXT
        assert all(block.endswith("\n") for block in blocks)


def test_concatenated_files_keep_their_own_encodings():
    data = "é\n".encode("cp1252") + codecs.BOM_UTF8 + "é\n".encode()
    assert decode_text(data) == "é\né\n"


def test_colour_codes_and_the_dos_end_mark_are_dropped():
    assert decode_text(b"\x1b[01;31m\x1b[K>x\x1b[m\nAC\x1a") == ">x\nAC"


@pytest.mark.parametrize("data", [bytes(100), random.Random(1).randbytes(500), b"a\nb\0c", "abc".encode("utf-16")[:-1]])
def test_binary_or_damaged_data_is_refused(data):
    with pytest.raises(InputError, match="binary|damaged"):
        decode_text(data)


def test_read_text_names_the_fault(tmp_path):
    (tmp_path / "ten").write_bytes(b"0123456789")
    assert read_text(tmp_path / "ten", 10, "note") == "0123456789"
    with pytest.raises(LimitError, match="9 bytes"):
        read_text(tmp_path / "ten", 9, "note")
    with pytest.raises(InputError, match="the note .* does not exist"):
        read_text(tmp_path / "absent", 9, "note")
    with pytest.raises(InputError, match="is a directory"):
        read_text(tmp_path, 9, "note")
