"""Gives chosen fields of each row of UTF-8 text, as integers, weights or Arrow string buffers.

Text comes as `text[start:end]`, which ends with a line end and is followed by PADDING readable bytes.
CR and LF each end a line, so CRLF is a line and a blank one. `_split` is the grammar; `_plain_row` and
`_plain_split` are shortcuts for rows of bare integers and of bare ASCII, which hand anything else back to it.
"""

import numpy as np

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.stdlib cimport free, malloc, strtod
from libc.string cimport memcmp, memset

from hdfs_tools.ids import MISSING
from hdfs_tools.inputs.weights import Notation

from hdfs_tools.inputs.delimited.values cimport (
    BACKSLASH, CR, LF, MINUS, PERCENT, POINT, QUOTE, SPACE, TAB, UPPER_E, Span, Text, end_of_bare, has_control,
    is_error_value, is_float_tail, is_line_end, is_utf8, parse_integer, parse_weight, unquote,
)

cdef enum:  # stray quotes
    FOLLOWED = 1  # by text
    UNCLOSED = 2

cpdef enum Status:
    OK, BLANK, FULL, NOT_INTEGER
    FEW_FIELDS, MANY_FIELDS, EMPTY_FIELD, OPEN_QUOTE, AFTER_QUOTE, NOT_UTF8, CONTROL, HEADER_AGAIN
    NO_SUCH_VERTEX, WRONG_TAG, BAD_WEIGHT, MISSING_ID, ROUNDED_ID

_MISSING = {word.encode() for word in MISSING}
PADDING = 8  # digits are loaded a word at a time


def blank(uint8_t[::1] text, const int64_t[:, ::1] bounds):
    """Overwrite some rows with line ends, of a kind that still shows where a row was."""
    cdef Py_ssize_t row
    for row in range(bounds.shape[0]):
        memset(&text[bounds[row, 0]], CR, bounds[row, 1] - bounds[row, 0])


@cython.final
cdef class Tokenizer:
    """`integers` and `records` stop at the end of the text, at full output, or at a row that they cannot
    take. `position` is then where they stopped, and `next_row` is where the row after that one starts."""

    cdef readonly Py_ssize_t position, next_row, rows, width
    cdef readonly Py_ssize_t columns  # as `width`, but with any empty fields at the end
    cdef readonly str problem  # with the last bad weight
    # Lines that open with a comment's sign; those of them that have the table's shape; and such rows.
    cdef readonly Py_ssize_t comments, comments_like_rows, rows_like_comments
    cdef bint was_comment  # the line last split
    cdef Py_ssize_t shape
    cdef bint shape_wins, doubled, like_comment, shortcuts
    cdef uint8_t delimiter, decimal, tag
    cdef int remark
    cdef uint64_t id_limit  # one past the last vertex, where a format numbers them from 1; else 0
    cdef uint8_t[256] blank, ends_field, opens_comment
    cdef readonly Py_ssize_t quotes_over_rows
    cdef bint swallows, multiline, ragged, signed_weights, triples, verbatim
    cdef Py_ssize_t count, attributes, needed, kept, max_fields, weight
    cdef Py_ssize_t *fields  # the column of each output: `count` ids, then the attributes
    cdef Py_ssize_t *outputs  # the output of each column, or -1
    cdef Span *spans  # the first `kept` fields of the row last split
    cdef Text after
    cdef list header
    cdef object weigh

    def __cinit__(self, dialect):
        cdef Py_ssize_t i
        fields, names, notation = dialect.fields, dialect.names, Notation(*dialect.notation)
        chosen = [*fields, *dialect.places]
        self.weight = -1 if dialect.weight is None else dialect.weight
        self.decimal, self.weigh, self.signed_weights = ord(notation.decimal or "."), notation.parse, notation.signed
        self.id_limit = 0 if dialect.vertices is None else dialect.vertices + 1
        self.tag, self.remark = ord(dialect.tag or "\0"), ord(dialect.remark) if dialect.remark else -1
        self.delimiter, self.doubled = ord(dialect.delimiter[0]), len(dialect.delimiter) > 1
        self.multiline, self.triples, self.verbatim = dialect.multiline, dialect.triples, dialect.verbatim
        self.shape, self.shape_wins = dialect.shape, dialect.shape_wins
        for sign in dialect.comments:
            self.opens_comment[ord(sign)] = True
        self.shortcuts = not (self.doubled or self.triples) and all(ord(sign) <= PERCENT for sign in dialect.comments)
        self.max_fields, self.ragged = dialect.max_fields, dialect.ragged
        self.count, self.attributes, self.needed = len(fields), len(dialect.places), max(fields) + 1
        has_header = self.needed <= len(names) and not self.verbatim
        self.header = [names[field].encode() for field in fields] if has_header else []
        self.kept = max(*chosen, self.weight) + 1
        self.blank[SPACE] = True
        self.blank[TAB] = self.delimiter != TAB
        self.ends_field[LF] = self.ends_field[CR] = self.ends_field[self.delimiter] = True
        self.ends_field[TAB] |= self.delimiter == SPACE
        self.fields = <Py_ssize_t *>malloc((len(chosen) + self.kept) * sizeof(Py_ssize_t))
        self.spans = <Span *>malloc(self.kept * sizeof(Span))
        if not self.fields or not self.spans:
            raise MemoryError
        self.outputs = self.fields + len(chosen)
        for i in range(self.kept):
            self.outputs[i] = -1
        for i in range(len(chosen)):
            self.fields[i] = chosen[i]
        for i in range(self.count):
            self.outputs[self.fields[i]] = i

    def __dealloc__(self):
        free(self.fields)
        free(self.spans)

    def row(self, const uint8_t[::1] text, Py_ssize_t start, Py_ssize_t end):
        """The status and fields of the one row at `start`, up to its last field that is not empty."""
        cdef Status status = self._split(&text[start], &text[0] + end)
        self.next_row = self.after - &text[0]
        values = []
        for i in range(min(self.width, self.kept)):
            value = bytearray(self.spans[i].end - self.spans[i].start + 1)
            values.append(bytes(value[: unquote(self.spans[i], value)]))
        return Status(status), values

    def integers(self, const uint8_t[::1] text, Py_ssize_t start, Py_ssize_t end, int64_t[:, ::1] out,
                 Py_ssize_t rows):
        """Fill out[field, rows:]."""
        cdef Text base = &text[0], p = base + start, stop = base + end, after
        cdef Py_ssize_t capacity = out.shape[1]
        cdef Status status = OK
        with nogil:
            while p < stop and rows < capacity:
                after = self._plain_row(p, &out[0, rows], capacity) if self.shortcuts else NULL
                if after and (not self.id_limit or self._is_entry(p, &out[0, rows], capacity)):
                    p = after + (after < stop and after[0] == LF)
                    rows += 1
                    continue
                status = self._checked_row(p, stop)
                if status == OK:
                    status = self._integer_ids(&out[0, rows], capacity)
                if status > BLANK:
                    break
                rows += status == OK
                p = self._passed(status)
        return self._stopped(status, base, p, stop, rows)

    def records(self, const uint8_t[::1] text, Py_ssize_t start, Py_ssize_t end, int64_t[:, ::1] ids,
                double[::1] weights, int64_t[:, ::1] offsets, uint8_t[:, ::1] data, Py_ssize_t rows):
        """Fill ids[field, rows:] and weights[rows:]. Append the attributes to data[column], where
        offsets[column, :rows + 1] mark the values so far; if `ids` has no fields, they come first there."""
        cdef Text base = &text[0], p = base + start, stop = base + end
        cdef bytes first_name = self.header[0] if self.header else b""
        cdef Text name = first_name
        cdef Py_ssize_t name_length = len(first_name)
        cdef Status status = OK
        cdef Span span
        with nogil:
            while p < stop and rows + 1 < offsets.shape[1]:
                status = self._checked_row(p, stop)
                if status == OK:
                    span = self.spans[self.fields[0]]
                    if span.end - span.start == name_length and not memcmp(span.start, name, name_length):
                        with gil:
                            status = HEADER_AGAIN if self._is_header() else OK
                if status == OK and ids.shape[0]:
                    status = self._integer_ids(&ids[0, rows], ids.shape[1])
                if status == OK and self.weight >= 0:
                    status = self._weigh(&weights[rows])
                if status == OK:
                    status = self._append(ids.shape[0], offsets, data, rows)
                if status > BLANK:
                    break
                rows += status == OK
                p = self._passed(status)
        return self._stopped(status, base, p, stop, rows)

    def cells(self, const uint8_t[::1] text, Py_ssize_t start, Py_ssize_t end):
        """The attributes of each row that is well formed, as they are: where each row begins and ends, and
        `offsets` and `data` as in `records`. It stops at an open quote."""
        cdef Py_ssize_t i, rows = 0, count = self.attributes, most = (end - start) // 2 + 1
        arrays = np.empty((most, 2), np.int64), np.empty((count, most + 1), np.int64), np.empty((count, end - start + 1), np.uint8)
        cdef int64_t[:, ::1] bounds = arrays[0], offsets = arrays[1]
        cdef uint8_t[:, ::1] data = arrays[2]
        cdef Text base = &text[0], p = base + start, stop = base + end
        cdef Status status
        offsets[:, 0] = 0
        with nogil:
            while p < stop:
                status = OK if self._plain_split(p, stop) else self._split(p, stop)
                if status == OPEN_QUOTE:
                    break
                if status == OK and not 0 < self.max_fields < self.width:
                    for i in range(count):
                        offsets[i, rows + 1] = offsets[i, rows] + unquote(self._span(self.fields[self.count + i]), &data[i, offsets[i, rows]])
                    bounds[rows, 0], bounds[rows, 1] = p - base, self.after - base
                    rows += 1
                p = self.after
        return arrays[0][:rows], arrays[1][:, : rows + 1], arrays[2]

    cdef inline Text _passed(self, Status status) noexcept nogil:
        """Count the line last split, once it is sure not to be read again."""
        self.comments += self.was_comment
        self.quotes_over_rows += self.swallows and status == OK
        self.swallows = False
        self.comments_like_rows += self.was_comment and self.like_comment
        self.rows_like_comments += status == OK and self.like_comment
        return self.after

    cdef _stopped(self, Status status, Text base, Text p, Text stop, Py_ssize_t rows):
        self.position, self.rows = p - base, rows
        if status == NOT_INTEGER and self._is_header():
            status = HEADER_AGAIN
        if status > BLANK:
            self.next_row = self.after - base
            return Status(status)
        return Status(FULL if p < stop else OK)

    cdef bint _is_header(self):
        cdef Span span
        for i, name in enumerate(self.header):
            span = self.spans[self.fields[i]]
            if span.start[: span.end - span.start] != name:
                return False
        return len(self.header) > 0

    cdef inline Span _span(self, Py_ssize_t column) noexcept nogil:
        return self.spans[column] if column < self.width else Span(self.after, self.after, 0)

    cdef inline bint _is_entry(self, Text p, int64_t *ids, Py_ssize_t stride) noexcept nogil:
        """Whether a row of a format that numbers its vertices has its tag, and both ids in range."""
        if self.tag and (p[0] != self.tag or not self.blank[p[1]]):
            return False
        return 0 < <uint64_t>ids[0] < self.id_limit and 0 < <uint64_t>ids[stride] < self.id_limit

    cdef Status _odd_integer(self, Span span, int64_t *out) noexcept nogil:
        """An id among integers that is not a plain one; `ids.whole_id` has the same rule."""
        cdef double value
        cdef Text p = parse_integer(span.start, out)
        if self.verbatim:
            return NOT_INTEGER
        if p and is_float_tail(p, span.end):
            value = strtod(<const char *>span.start, NULL)
            if not -9007199254740992.0 < value < 9007199254740992.0:
                return ROUNDED_ID
            out[0] = <int64_t>value
            if out[0] != value:
                return NOT_INTEGER
            # A spreadsheet shows a number of 12 digits or more as 1.23457E+11, and saves it so.
            return ROUNDED_ID if (span.end - 4)[0] == UPPER_E and value >= 1e11 and span.end - span.start <= 11 else OK
        with gil:
            return MISSING_ID if span.start[: span.end - span.start] in _MISSING else NOT_INTEGER

    cdef inline Status _integer_ids(self, int64_t *out, Py_ssize_t stride) noexcept nogil:
        cdef Status status, fault = OK
        cdef Py_ssize_t i
        cdef Span span
        for i in range(self.count):
            span = self.spans[self.fields[i]]
            if parse_integer(span.start, out + i * stride) != span.end:
                status = NO_SUCH_VERTEX if self.id_limit else self._odd_integer(span, out + i * stride)
                if status == NOT_INTEGER or status == NO_SUCH_VERTEX:
                    return status
                fault = max(fault, status)
        if fault != OK:
            return fault
        return NO_SUCH_VERTEX if self.id_limit and not self._is_entry(self.spans[0].start, out, stride) else OK

    cdef inline Status _weigh(self, double *out) noexcept nogil:
        cdef Span span = self._span(self.weight)
        cdef bint negative = self.signed_weights and span.start < span.end and span.start[0] == MINUS
        if parse_weight(Span(span.start + negative, span.end, span.escape), self.decimal, out):
            out[0] = -out[0] if negative else out[0]
        else:
            with gil:
                try:
                    out[0] = self.weigh(span.start[: span.end - span.start].decode("utf-8", "replace"))
                except ValueError as error:
                    self.problem = str(error)
                    return BAD_WEIGHT
        return OK

    cdef inline Status _append(self, Py_ssize_t first, int64_t[:, ::1] offsets, uint8_t[:, ::1] data,
                               Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t i
        cdef Span span
        for i in range(data.shape[0]):
            span = self._span(self.fields[first + i])
            if first + i >= self.count and not is_utf8(span.start, span.end):
                return NOT_UTF8
            if offsets[i, row] + (span.end - span.start) > data.shape[1]:
                return FULL
            offsets[i, row + 1] = offsets[i, row] + unquote(span, &data[i, offsets[i, row]])
        return OK

    cdef inline Text _plain_row(self, Text p, int64_t *out, Py_ssize_t stride) noexcept nogil:
        """Parse a row without quotes whose chosen fields are integers. Returns its end, or NULL."""
        cdef Py_ssize_t column = 0, output
        cdef uint8_t delimiter = self.delimiter
        while True:
            output = self.outputs[column]
            if output >= 0:
                p = parse_integer(p, out + output * stride)
                if not p:
                    return NULL
            elif p[0] <= PERCENT or p[0] > 0x7F:  # maybe a blank, a quote, a comment or a byte-order mark
                return NULL
            else:
                while not self.ends_field[p[0]]:
                    p += 1
            column += 1
            if column == self.needed:
                break
            if p[0] != delimiter and not (delimiter == SPACE and p[0] == TAB):
                return NULL
            p += 1
            while self.blank[p[0]]:
                p += 1
        if not self.ends_field[p[0]]:
            return NULL
        while not is_line_end(p[0]):
            if p[0] == QUOTE:
                return NULL
            column += self.ends_field[p[0]]
            p += 1
        if 0 < self.max_fields < column and not self.ragged:
            return NULL
        return p + 1

    cdef inline bint _plain_split(self, Text p, Text stop) noexcept nogil:
        """As `_split`, for a good row whose fields are not empty and hold only ASCII above `%`."""
        cdef Py_ssize_t column = 0
        cdef Text start
        if self.tag or p[0] == self.remark or not self.shortcuts:
            return False
        self.was_comment = self.like_comment = False
        while True:
            start, p = p, end_of_bare(p, self.delimiter)
            if p == start or not self.ends_field[p[0]]:
                return False
            if column < self.kept:
                self.spans[column] = Span(start, p, 0)
            column += 1
            if is_line_end(p[0]):
                break
            p += 1
        self.width, self.after = column, p + 1 + (p[0] == CR and p + 1 < stop and p[1] == LF)
        return column >= self.needed and not 0 < self.max_fields < column

    cdef inline Status _checked_row(self, Text p, Text stop) noexcept nogil:
        if self._plain_split(p, stop):
            return OK
        cdef Status status = self._split(p, stop)
        cdef Py_ssize_t i
        cdef int64_t number
        cdef Span span
        if status != OK:
            return status
        if self.tag and (self.spans[0].start[0] != self.tag or self.spans[0].end - self.spans[0].start != 1):
            return WRONG_TAG
        if self.width < self.needed:
            return FEW_FIELDS
        for i in range(self.count):
            span = self.spans[self.fields[i]]
            if 0 < self.max_fields < self.width:
                if not self.ragged or parse_integer(span.start, &number) != span.end:
                    return MANY_FIELDS
            if span.start == span.end:
                return EMPTY_FIELD
            if not is_utf8(span.start, span.end):
                return NOT_UTF8
            if has_control(span.start, span.end) and not self.verbatim:
                return CONTROL
        return OK

    cdef inline Status _split(self, Text p, Text stop) noexcept nogil:
        """Set `spans`, `width` and `after` from the line at p, unless it is a comment."""
        cdef Status status = OK
        if p[0] == 0xEF and p[1] == 0xBB and p[2] == 0xBF:  # also in mid-file, where files were joined
            p += 3
        cdef Text sign = p
        while sign[0] == SPACE or sign[0] == TAB:
            sign += 1
        self.was_comment = p[0] == self.remark or self.opens_comment[sign[0]] and not is_error_value(sign)
        self.like_comment = False
        if self.was_comment:
            if self.shape and sign[1] > SPACE and not self.opens_comment[sign[1]]:
                self.like_comment = self._fields(p, stop, QUOTE, False) == OK and self.width == self.shape
            if self.like_comment and self.shape_wins:
                self.was_comment = False
                return OK
            self.width = 0
            self._end_line(p, stop)
            return BLANK
        status = self._fields(p, stop, BACKSLASH if self.triples else QUOTE, False)
        if (status != OK or 0 < self.max_fields < self.width) and self._escapes_a_quote(p, self.after):
            # Spark writes a quote inside quotes as \", and only a row that fails otherwise is read so.
            if self._fields(p, stop, BACKSLASH, self.multiline) == OK:
                return OK
            status = self._fields(p, stop, QUOTE, False)
        self.swallows = status == OPEN_QUOTE and self._precedes_a_row(p, stop)
        if self.swallows and self.delimiter < SPACE:  # prose has commas, but hardly a row's worth of tabs
            self.swallows = False
            return self._fields(p, stop, QUOTE, False, UNCLOSED)
        if status == OPEN_QUOTE and self.multiline:
            status = self._fields(p, stop, QUOTE, True)
            if status == AFTER_QUOTE and self._escapes_a_quote(p, self.after):
                status = self._fields(p, stop, BACKSLASH, True)
        if status == AFTER_QUOTE and self._fields(p, stop, QUOTE, False, FOLLOWED) == OK:
            status = AFTER_QUOTE if 0 < self.shape < self.columns else OK  # or its cells may have shifted
        return BLANK if status == OK and self.width == 0 else status

    cdef bint _precedes_a_row(self, Text p, Text stop) noexcept nogil:
        """Whether a line with an open quote would be a whole row without it, and so would the next."""
        cdef Py_ssize_t columns = 1
        if self.shape < 3 or self._fields(p, stop, QUOTE, False, UNCLOSED) != OK or self.columns != self.shape:
            return False
        p = self.after
        if p + 2 < stop and p[0] == CR and p[1] == CR and p[2] == CR:  # see `blank`
            return True
        while p < stop and not is_line_end(p[0]):
            columns += p[0] == self.delimiter
            p += 1
        return columns == self.shape

    cdef bint _holds_an_id(self, Py_ssize_t column) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.count):
            if self.fields[i] == column:
                return True
        return False

    cdef bint _escapes_a_quote(self, Text p, Text end) noexcept nogil:
        while p + 1 < end and not (p[0] == BACKSLASH and p[1] == QUOTE):
            p += 1
        return p + 1 < end and not self.verbatim

    cdef inline bint _at_end_of_field(self, Text p) noexcept nogil:
        return self.ends_field[p[0]] and not (self.doubled and p[0] == self.delimiter != p[1])

    cdef Status _fields(self, Text p, Text stop, uint8_t escape, bint multiline, int stray=0) noexcept nogil:
        """Inside quotes, `escape` comes before a quote that belongs to the value. A field that is no id or weight is
        taken as it stands if its quotes are `stray` in that way."""
        cdef Status status = OK
        cdef Py_ssize_t column = 0
        cdef Span span
        cdef bint stands, closed
        self.width = 0
        while True:
            while self.blank[p[0]]:
                p += 1
            span.escape = escape if p[0] == QUOTE else 0
            span.start = p = p + (p[0] == QUOTE)
            if span.escape:
                while p < stop - 1 and (multiline or not is_line_end(p[0])):
                    if p[0] == escape and (p[1] == QUOTE or p[1] == escape):
                        p += 1
                    elif p[0] == QUOTE:
                        break
                    p += 1
                stands = stray and column != self.weight and not self._holds_an_id(column)
                closed = p[0] == QUOTE
                if not (closed or (stands and stray == UNCLOSED)):
                    status = OPEN_QUOTE
                    break
                span.end = p
                p = p + 1 if closed else span.start
                while self.delimiter != SPACE and self.blank[p[0]]:
                    p += 1
                if not closed or (self.triples and span.start == span.end) or ((self.triples or stands) and not self._at_end_of_field(p)):
                    while not self._at_end_of_field(p):  # a language or a type, as in "chat"@fr
                        p += 1
                    span = Span(span.start - 1, p, 0)
                if not self._at_end_of_field(p):
                    status = AFTER_QUOTE
                    break
            else:
                while not self._at_end_of_field(p):
                    p += 1
                span.end = p
                while span.end > span.start and self.blank[(span.end - 1)[0]]:
                    span.end -= 1
            if self.triples and span.end == p > span.start and is_line_end(p[0]) and (p - 1)[0] == POINT:
                span.end -= 1
            if column < self.kept:
                self.spans[column] = span
            self.columns = column = column + 1
            if span.end > span.start:
                self.width = column
            if is_line_end(p[0]):
                break
            p += 1 + self.doubled
        self._end_line(p, stop)
        return status

    cdef inline void _end_line(self, Text p, Text stop) noexcept nogil:
        while not is_line_end(p[0]):
            p += 1
        self.after = p + 1 + (p[0] == CR and p + 1 < stop and p[1] == LF)
