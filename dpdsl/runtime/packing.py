"""A list's strings end to end. The caller holds the GIL."""

from __future__ import annotations

from dpdsl.runtime import records as r
from dpdsl.runtime.letters import list_items, text_of
from dpdsl.runtime.memory import int64s, move_bytes, uint8s
from dpdsl.runtime.native import entry


@entry
def pack(host: int, texts: int, starts: int, letters: int) -> int:
    """Without `letters`, write where each starts, and say 1 for ASCII, 2 for Latin-1 and 0 for anything else.

    With it, copy them there. The 16 bytes before it are overwritten too.
    """
    items, count, edges, kind = int64s(list_items(texts)), int64s(texts)[r.LENGTH_WORD], int64s(starts), 1
    if not letters:
        for place in range(count):
            text = items[place]
            if int64s(text)[r.TYPE_WORD] != int64s(host)[r.STR] or text_of(host, text)[1] != 1:
                return 0
            kind = kind if uint8s(text)[r.STATE_BYTE] & r.IS_ASCII else 2
            edges[place + 1] = edges[place] + int64s(text)[r.LENGTH_WORD]
        return kind
    for place in range(count - 1, -1, -1):
        data, length = text_of(host, items[place])[0], edges[place + 1] - edges[place]
        if length > 16:
            move_bytes(letters + edges[place], data, length)
        else:  # in one move, with some of the string's head, which the strings before it will overwrite
            move_bytes(letters + edges[place + 1] - 16, data + length - 16, 16)
    return kind
