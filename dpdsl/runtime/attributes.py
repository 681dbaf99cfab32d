"""The attributes of an alignment that the native entry made, straight from its runs and its CIGAR.

`running/layout.py` defines them. It takes a hundred times as long for a short pair.
"""

from __future__ import annotations

from dpdsl.runtime import attribute_names as names
from dpdsl.runtime import python_api as py
from dpdsl.runtime import records as r
from dpdsl.runtime.cigars import DELETE, DIFFERENT, EQUAL, INSERT, SKIP, write_run
from dpdsl.runtime.letters import items_of, letter_at, list_items, text_of
from dpdsl.runtime.memory import fill_bytes, int32s, int64s, on_stack, uint8s
from dpdsl.runtime.native import called, entry, inlined

_CIGAR, _FIRST, _SECOND, _PATH = (r.ALIGNMENT_SLOTS + place for place in (1, 3, 4, 5))
_MATCH, _REPLACE, _ZERO, _NINE, _GAP, _CARET = b"MR09-^"
_A, _C, _G, _T = b"ACGT"


@inlined
def _run_at(at: int) -> tuple[int, int, int]:
    """A CIGAR's next length and operation, which is 0 at its end, and where the run after it starts."""
    length = 0
    while _ZERO <= uint8s(at)[0] <= _NINE:
        length, at = 10 * length + uint8s(at)[0] - _ZERO, at + 1
    return length, uint8s(at)[0] + 0, at + 1


@called
def _tally(at: int) -> tuple[int, int, int, int, int]:
    """The four counts, and the number of all columns, which includes those that are skipped."""
    equal, different, inserted, deleted, columns, operation = 0, 0, 0, 0, 0, 1
    while operation:
        length, operation, at = _run_at(at)
        equal, different = equal + length * (operation == EQUAL), different + length * (operation == DIFFERENT)
        inserted, deleted = inserted + length * (operation == INSERT), deleted + length * (operation == DELETE)
        columns += length
    return equal, different, inserted, deleted, columns


@called
def _pair(first: int, second: int) -> int:
    """A tuple that takes over two new objects, either of which may be 0 for want of memory."""
    pair = py.new_tuple(2) if first and second else 0
    if not pair:
        py.drop(first)
        py.drop(second)
        return 0
    items = int64s(items_of(pair))
    items[0], items[1] = first, second
    return pair


@called
def _new_cell(i: int, j: int) -> int:
    cell = _pair(py.new_int(i), py.new_int(j))
    if cell:
        py.untrack(cell)
    return cell


@inlined
def _cell(reader: int, i: int, j: int) -> int:
    """Those near the origin are made once, and kept."""
    if max(i, j) >= names.SHARED_SIDE:
        return _new_cell(i, j)
    shared, place = int64s(int64s(reader)[names.SHARED_CELLS]), i * names.SHARED_SIDE + j
    shared[place] = shared[place] or _new_cell(i, j)
    py.hold(shared[place])
    return shared[place]


@inlined
def _give(a_list: int, place: int, item: int) -> None:
    """To a place that is still empty."""
    int64s(list_items(a_list))[place] = item


@called
def _transcript(host: int, at: int, columns: int) -> int:
    text = py.new_text(columns, 127)
    out, operation = text + int64s(host)[r.ASCII_DATA], text
    while operation:
        length, operation, at = _run_at(at)
        fill_bytes(out, _MATCH if operation == EQUAL else _REPLACE if operation == DIFFERENT else operation, length)
        out += length
    return text


@called
def _row(reader: int, at: int, columns: int, sequence: int, place: int, gap: int) -> int:
    """Text for text, and a list for a tuple. `gap` is the operation at which this sequence has no letter."""
    data, width = text_of(int64s(reader)[names.HOST], sequence)
    row = py.allocate(4 * columns + 1) if width else py.new_list(columns)
    column, operation = 0, row
    while operation:
        length, operation, at = _run_at(at)
        is_gap = (DELETE if operation == SKIP else operation) == gap
        for _ in range(length):
            if width:
                int32s(row)[column] = _GAP if is_gap else letter_at(data, width, place)
            else:
                token = int64s(reader)[names.GAP] if is_gap else int64s(items_of(sequence))[place]
                py.hold(token)
                _give(row, column, token)
            column, place = column + 1, place + 1 - is_gap
    if not width:
        return row
    text = py.new_wide_str(4, row, columns) if row else py.no_memory()
    py.free(row)
    return text


@inlined
def _are_plain_bases(letters: int, count: int) -> bool:
    is_plain = True
    for place in range(count):
        letter = uint8s(letters)[place]
        is_plain &= (letter == _A) | (letter == _C) | (letter == _G) | (letter == _T)
    return is_plain


@called
def _md_tag(at: int, counted: int, reference: int) -> int:
    start = out = py.allocate(3 * counted + 24)
    if not start:
        return py.no_memory()
    matches, operation = 0, 1
    while operation:
        length, operation, at = _run_at(at)
        if operation == EQUAL:
            matches, reference = matches + length, reference + length
        elif operation == DELETE:
            out, matches = write_run(out, _CARET, matches), 0
            for place in range(length):
                uint8s(out)[place] = uint8s(reference)[place]
            out, reference = out + length, reference + length
        elif operation == SKIP:
            reference += length
        elif operation == DIFFERENT:
            for _ in range(length):
                out, matches, reference = write_run(out, uint8s(reference)[0], matches), 0, reference + 1
    text = py.new_str(start, write_run(out, 0, matches) - 1 - start, 0)
    py.free(start)
    return text


@called
def _steps(reader: int, runs: int, count: int, i: int, j: int, wants_cells: bool) -> int:
    """The cells or the labels, from the cell where the runs start. `results.layout_of` has the rules."""
    words, first = int64s(reader), runs + 4 * r.RUN_FIELDS * (count - 1)
    labels, none = int64s(items_of(words[names.CASE_LABELS])), int64s(words[names.HOST])[r.NONE]
    is_gap_run = words[names.GAP_RUNS + int32s(first)[0]] if count else 0
    if is_gap_run:
        i, j = i + int32s(first)[1], j + int32s(first)[2]
    padding = i + j if is_gap_run or words[names.TO_ORIGIN] else 0
    size = padding + wants_cells
    for at in range(runs, first + 1, 4 * r.RUN_FIELDS):
        size += (int32s(at)[3] - is_gap_run * (at == first)) * (int32s(at)[1] + int32s(at)[2] > 0)
    found, label = py.new_list(size), labels[int32s(first)[0]] if is_gap_run else none
    if not found:
        return 0
    # After the padding, which goes down and then across, come the runs, which are stored last first.
    down, done, at, left, rows, columns = i, 0, first + 4 * r.RUN_FIELDS, padding, 0, 0
    if padding:
        i, j = 0, 0
    for place in range(size):
        if place >= wants_cells:
            while not left:
                at -= 4 * r.RUN_FIELDS
                label, rows, columns = labels[int32s(at)[0]], int32s(at)[1] + 0, int32s(at)[2] + 0
                left = (int32s(at)[3] - is_gap_run * (at == first)) * (rows + columns > 0)
            if done < padding:
                rows, columns = (1, 0) if done < down else (0, 1)
            i, j, left, done = i + rows, j + columns, left - 1, done + 1
        item, later = label, at - 4 * r.RUN_FIELDS
        if wants_cells:
            item = _cell(reader, i, j)
        else:
            is_lent = not left and (done > padding or is_gap_run)  # by steps that stay in the cell
            while is_lent and item == none and later >= runs and int32s(later)[1] + int32s(later)[2] == 0:
                item, later = labels[int32s(later)[0]], later - 4 * r.RUN_FIELDS
            py.hold(item)
        if not item:
            py.drop(found)
            return 0
        _give(found, place, item)
    return found


@entry
def read(owner: int, arguments: int, count: int) -> int:
    """A built-in of an alignment and an attribute's number. It gives None for what the layout must answer."""
    reader, slots = py.bytes_data(owner), int64s(int64s(arguments)[0])
    words, wanted = int64s(reader), py.small_int_value(int64s(arguments)[1])
    host = int64s(words[names.HOST])
    none, first, second = host[r.NONE], slots[host[_FIRST]], slots[host[_SECOND]]
    if not words[names.ANSWERED] >> wanted & 1:
        py.hold(none)
        return none
    cigar = slots[host[_CIGAR]] + host[r.ASCII_DATA]
    tally = _tally(cigar) if wanted > names.LABELS else (0, 0, 0, 0, 0)
    counted, columns = tally[0] + tally[1] + tally[2] + tally[3], tally[4]
    if wanted == names.COUNTS:
        numbers = on_stack(32)
        for place in range(4):
            int64s(numbers)[place] = py.new_int(tally[place])
        made = int64s(numbers)
        counts = py.call(words[names.MAKE_COUNTS], numbers, 4, 0) if min(made[0], made[1], made[2], made[3]) else 0
        for place in range(4):
            py.drop(made[place])
        return counts
    if wanted == names.IDENTITY:
        return py.new_float(tally[0] / max(counted, 1))
    if wanted == names.TRANSCRIPT:
        return _transcript(words[names.HOST], cigar, columns)
    path = slots[host[_PATH]]
    ends, runs = int64s(path + host[r.BYTES_DATA]), path + host[r.BYTES_DATA] + 16
    run_count = (int64s(path)[r.LENGTH_WORD] - 16) // (4 * r.RUN_FIELDS)
    i, j = end_i, end_j = (ends[0], ends[1]) if run_count else (0, 0)
    for at in range(runs, runs + 4 * r.RUN_FIELDS * run_count, 4 * r.RUN_FIELDS):
        i, j = i - int32s(at)[1] * int32s(at)[3], j - int32s(at)[2] * int32s(at)[3]
    if wanted == names.PATH or wanted == names.LABELS:  # noqa: SIM109
        return _steps(reader, runs, run_count, i, j, wanted == names.PATH)
    if words[names.TO_ORIGIN]:
        i, j = 0, 0
    if wanted == names.SPANS:
        return _pair(_cell(reader, i, end_i), _cell(reader, j, end_j))
    if wanted == names.ROWS:
        return _pair(_row(reader, cigar, columns, first, i, INSERT), _row(reader, cigar, columns, second, j, DELETE))
    (a, a_width), (b, b_width) = text_of(words[names.HOST], first), text_of(words[names.HOST], second)
    length, is_text = (
        int64s(second)[r.LENGTH_WORD],
        a_width * b_width == 1 and int64s(second)[r.TYPE_WORD] == host[r.STR],
    )
    if is_text and _are_plain_bases(a + i, end_i - i) and _are_plain_bases(b, length):
        fields = py.new_tuple(6)
        if not fields:
            return 0
        made = int64s(items_of(fields))
        made[0], made[1], made[2] = py.new_int(i), py.new_int(j), py.new_int(length - end_j)
        made[3], made[4], made[5] = py.new_int(counted - tally[0]), _md_tag(cigar, counted, a + i), second
        py.hold(second)
        if min(made[0], made[1], made[2], made[3], made[4]):
            return fields
        py.drop(fields)
        return 0
    py.hold(none)
    return none
