"""Gives chosen fields of each row of UTF-8 text, as integers or as Arrow string buffers.

Text comes as `text[start:end]`, which ends with a line end and is followed by PADDING readable bytes.
CR and LF each end a line, so CRLF is a line and a blank one. `_split` is the grammar; `_plain_row` is
a shortcut for rows of bare integers that hands anything else back to it.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcmp, memcpy

cdef extern from *:
    """
    static inline uint64_t load_le64(const uint8_t *p) {
        uint64_t word;
        memcpy(&word, p, 8);
    #if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
        word = __builtin_bswap64(word);
    #endif
        return word;
    }
    """
    uint64_t load_le64(const uint8_t *p) noexcept nogil
    int __builtin_ctzll(uint64_t word) noexcept nogil

cpdef enum Status:
    OK, BLANK, FULL, NOT_INTEGER
    FEW_FIELDS, MANY_FIELDS, EMPTY_FIELD, OPEN_QUOTE, AFTER_QUOTE, NOT_UTF8, CONTROL, HEADER_AGAIN

cdef enum:
    TAB = 9, LF = 10, CR = 13, SPACE = 32, QUOTE = 34, HASH = 35, PERCENT = 37, MINUS = 45, ZERO = 48

PADDING = 8  # digits are loaded a word at a time

ctypedef const uint8_t *Text

cdef struct Span:
    Text start
    Text end
    bint quoted


cdef inline bint is_line_end(uint8_t c) noexcept nogil:
    return c == LF or c == CR


cdef inline bint is_comment(Text p) noexcept nogil:
    while p[0] == SPACE or p[0] == TAB:
        p += 1
    if p[0] != HASH:
        return p[0] == PERCENT
    # A spreadsheet's error value in the first column must not hide its row.
    return (memcmp(p, b"#N/A", 4) and memcmp(p, b"#REF!", 5) and memcmp(p, b"#NUM!", 5)
            and memcmp(p, b"#NAME?", 6) and memcmp(p, b"#VALUE!", 7) and memcmp(p, b"#DIV/0!", 7)) != 0


cdef inline Text parse_integer(Text p, int64_t *out) noexcept nogil:
    """The end of the canonical 64-bit integer at p, or NULL."""
    cdef bint negative = p[0] == MINUS
    p += negative
    cdef uint64_t word = load_le64(p) ^ 0x3030303030303030ULL
    cdef uint64_t not_digits = ((word + 0x7676767676767676ULL) | word) & 0x8080808080808080ULL
    cdef int length = __builtin_ctzll(not_digits) >> 3 if not_digits else 8
    if length == 0 or (p[0] == ZERO and (length > 1 or negative)):
        return NULL
    word <<= 64 - 8 * length
    word = (word * 2561 >> 8) & 0x00FF00FF00FF00FFULL  # digits to pairs, to fours, to all eight
    word = (word * 6553601 >> 16) & 0x0000FFFF0000FFFFULL
    word = word * 42949672960001ULL >> 32
    if length == 8:
        while <uint8_t>(p[length] - ZERO) < 10:
            if length == 19:
                return NULL
            word = word * 10 + (p[length] - ZERO)
            length += 1
        if word > <uint64_t>INT64_MAX + negative:
            return NULL
    out[0] = <int64_t>(0 - word if negative else word)
    return p + length


cdef inline Status check_text(Text p, Text end) noexcept nogil:
    """OK for well-formed UTF-8 without NUL or line breaks."""
    cdef uint8_t c
    cdef int more
    while p < end:
        c = p[0]
        p += 1
        if c < 0x80:
            if c <= CR and (c == 0 or is_line_end(c)):
                return CONTROL
            continue
        more = 1 + (c >= 0xE0) + (c >= 0xF0)
        if c < 0xC2 or c > 0xF4 or end - p < more:
            return NOT_UTF8
        if (c == 0xE0 and p[0] < 0xA0) or (c == 0xF0 and p[0] < 0x90):  # overlong
            return NOT_UTF8
        if (c == 0xED and p[0] > 0x9F) or (c == 0xF4 and p[0] > 0x8F):  # a surrogate, or past Unicode
            return NOT_UTF8
        while more:
            if p[0] & 0xC0 != 0x80:
                return NOT_UTF8
            p += 1
            more -= 1
    return OK


cdef inline Py_ssize_t unquote(Span span, uint8_t *out) noexcept nogil:
    cdef Py_ssize_t length = 0
    if not span.quoted:
        memcpy(out, span.start, span.end - span.start)
        return span.end - span.start
    while span.start < span.end:
        out[length] = span.start[0]
        length += 1
        span.start += 1 + (span.start[0] == QUOTE)
    return length


@cython.final
cdef class Tokenizer:
    """`integers` and `strings` stop at the end of the text, at full output, or at a row that they cannot
    take. `position` is then where they stopped, and `next_row` is where the row after that one starts."""

    cdef readonly Py_ssize_t position, next_row, rows, width
    cdef uint8_t delimiter
    cdef uint8_t[256] blank, ends_field
    cdef bint multiline, ragged
    cdef Py_ssize_t count, kept, max_fields
    cdef Py_ssize_t *fields  # the column of each output
    cdef Py_ssize_t *outputs  # the output of each column, or -1
    cdef Span *spans  # the first `kept` fields of the row last split
    cdef Text after
    cdef list header

    def __cinit__(self, str delimiter, fields, Py_ssize_t max_fields=0, bint ragged=False,
                  bint multiline=False, header=()):
        cdef Py_ssize_t i
        self.delimiter, self.multiline = ord(delimiter), multiline
        self.max_fields, self.ragged = max_fields, ragged
        self.count, self.kept, self.header = len(fields), max(fields) + 1, list(header)
        self.blank[SPACE] = True
        self.blank[TAB] = self.delimiter != TAB
        self.ends_field[LF] = self.ends_field[CR] = self.ends_field[self.delimiter] = True
        self.ends_field[TAB] |= self.delimiter == SPACE
        self.fields = <Py_ssize_t *>malloc((self.count + self.kept) * sizeof(Py_ssize_t))
        self.spans = <Span *>malloc(self.kept * sizeof(Span))
        if not self.fields or not self.spans:
            raise MemoryError
        self.outputs = self.fields + self.count
        for i in range(self.kept):
            self.outputs[i] = -1
        for i in range(self.count):
            self.fields[i] = fields[i]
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
            value = self.spans[i].start[: self.spans[i].end - self.spans[i].start]
            values.append(value.replace(b'""', b'"') if self.spans[i].quoted else value)
        return Status(status), values

    def integers(self, const uint8_t[::1] text, Py_ssize_t start, Py_ssize_t end, int64_t[:, ::1] out,
                 Py_ssize_t rows):
        """Fill out[field, rows:]."""
        cdef Text base = &text[0], p = base + start, stop = base + end, after
        cdef Py_ssize_t i, capacity = out.shape[1]
        cdef Status status = OK
        cdef Span span
        with nogil:
            while p < stop and rows < capacity:
                after = self._plain_row(p, &out[0, rows], capacity)
                if after:
                    p = after + (after < stop and after[0] == LF)
                    rows += 1
                    continue
                status = self._checked_row(p, stop)
                for i in range(self.count if status == OK else 0):
                    span = self.spans[self.fields[i]]
                    if parse_integer(span.start, &out[i, rows]) != span.end:
                        status = NOT_INTEGER
                if status > BLANK:
                    break
                rows += status == OK
                p = self.after
        if status == NOT_INTEGER and self._is_header():
            status = HEADER_AGAIN
        return self._stopped(status, base, p, stop, rows)

    def strings(self, const uint8_t[::1] text, Py_ssize_t start, Py_ssize_t end, int64_t[:, ::1] offsets,
                uint8_t[:, ::1] data, Py_ssize_t rows):
        """Append to data[field], where offsets[field, :rows + 1] mark the values so far."""
        cdef Text base = &text[0], p = base + start, stop = base + end
        cdef bytes first_name = self.header[0] if self.header else b""
        cdef Text name = first_name
        cdef Py_ssize_t i, name_length = len(first_name)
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
                for i in range(self.count if status == OK else 0):
                    span = self.spans[self.fields[i]]
                    if offsets[i, rows] + (span.end - span.start) > data.shape[1]:
                        status = FULL
                        break
                    offsets[i, rows + 1] = offsets[i, rows] + unquote(span, &data[i, offsets[i, rows]])
                if status > BLANK:
                    break
                rows += status == OK
                p = self.after
        return self._stopped(status, base, p, stop, rows)

    cdef _stopped(self, Status status, Text base, Text p, Text stop, Py_ssize_t rows):
        self.position, self.rows = p - base, rows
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
            if column == self.kept:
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

    cdef inline Status _checked_row(self, Text p, Text stop) noexcept nogil:
        cdef Status status = self._split(p, stop)
        cdef Py_ssize_t i
        cdef int64_t number
        cdef Span span
        if status != OK:
            return status
        if self.width < self.kept:
            return FEW_FIELDS
        for i in range(self.count):
            span = self.spans[self.fields[i]]
            if 0 < self.max_fields < self.width:
                if not self.ragged or parse_integer(span.start, &number) != span.end:
                    return MANY_FIELDS
            status = EMPTY_FIELD if span.start == span.end else check_text(span.start, span.end)
            if status != OK:
                break
        return status

    cdef inline Status _split(self, Text p, Text stop) noexcept nogil:
        """Set `spans`, `width` and `after` from the row at p."""
        cdef Status status = OK
        cdef Py_ssize_t column = 0
        cdef Span span
        cdef bint comment
        self.width = 0
        if p[0] == 0xEF and p[1] == 0xBB and p[2] == 0xBF:  # also in mid-file, where files were joined
            p += 3
        comment = is_comment(p)
        while not comment:
            while self.blank[p[0]]:
                p += 1
            span.quoted = p[0] == QUOTE
            span.start = p = p + span.quoted
            if span.quoted:
                while p < stop - 1 and (self.multiline or not is_line_end(p[0])):
                    if p[0] == QUOTE and p[1] != QUOTE:
                        break
                    p += 1 + (p[0] == QUOTE)
                if p[0] != QUOTE:
                    status = OPEN_QUOTE
                    break
                span.end = p
                p += 1
                while self.delimiter != SPACE and self.blank[p[0]]:
                    p += 1
                if not self.ends_field[p[0]]:
                    status = AFTER_QUOTE
                    break
            else:
                while not self.ends_field[p[0]]:
                    p += 1
                span.end = p
                while span.end > span.start and self.blank[(span.end - 1)[0]]:
                    span.end -= 1
            if column < self.kept:
                self.spans[column] = span
            column += 1
            if span.end > span.start:
                self.width = column
            if is_line_end(p[0]):
                break
            p += 1
        while not is_line_end(p[0]):
            p += 1
        self.after = p + 1 + (p[0] == CR and p + 1 < stop and p[1] == LF)
        return BLANK if status == OK and self.width == 0 else status
