from libc.stdint cimport int32_t, int64_t


ctypedef struct Entry:
    double cost
    int32_t hops
    int32_t vertex


cdef class Search:
    cdef const int64_t[::1] start
    cdef const int32_t[::1] head
    cdef const double[::1] weight
    cdef double[::1] cost
    cdef int32_t[::1] hops, parent, touched
    cdef Py_ssize_t touched_count, queued
    cdef Entry* heap

    cdef void begin(self, int32_t source) noexcept nogil
    cdef int32_t settle(self) noexcept nogil
    cdef void relax(self, int32_t u) noexcept nogil
    cdef void push(self, Entry entry) noexcept nogil
