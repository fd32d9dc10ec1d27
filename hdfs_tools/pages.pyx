"""Gives mapped pages back. It runs without Python's lock, as a millisecond's wait for that lets 30 MB in."""

from libc.stdint cimport int64_t, uint8_t
from libc.stdio cimport sscanf
from posix.mman cimport MADV_DONTNEED, madvise
from posix.unistd cimport pread, usleep

cdef extern from *:
    """
    #ifdef __linux__
    #include <sys/resource.h>
    #include <sys/syscall.h>
    static void ask_for_short_turns(void) {
        struct { uint32_t size, policy; uint64_t flags; int32_t nice; uint32_t priority; uint64_t runtime, unused[2]; }
            wish = {sizeof wish, 0, 0, getpriority(PRIO_PROCESS, 0), 0, 100000};
        syscall(SYS_sched_setattr, 0, &wish, 0);
    }
    #else
    static void ask_for_short_turns(void) {}
    #endif
    """
    void ask_for_short_turns()

cdef enum:
    PAUSE_MICROSECONDS = 700
    CREEP = 256  # pages by which the other files' may rise at once. The rest are ours, touched again already.


def hurry():
    """On a busy machine, Linux 6.12 and later wake a thread sooner if it asks for shorter turns. Others ignore this."""
    ask_for_short_turns()


def file_pages(int usage):
    """That the process has in memory, by its open `statm`."""
    return _file_pages(usage)


cdef int64_t _file_pages(int usage) noexcept nogil:
    cdef char[200] text
    cdef long pages = 0
    text[max(0, pread(usage, text, 199, 0))] = 0
    sscanf(text, "%*s %*s %ld", &pages)
    return pages


def watch(int usage, const int64_t[:, ::1] maps, const int64_t[::1] most, int64_t others, const uint8_t[::1] stop):
    """Until `stop` is set. `maps` has addresses and lengths, and gives up its pages whenever they
    exceed the `most`. A page that was written to is not lost, as it belongs to the file. Returns the pages of the
    `others`, such as libraries."""
    cdef Py_ssize_t each
    with nogil:
        while not stop[0]:
            if _file_pages(usage) - others > most[0]:
                for each in range(maps.shape[0]):
                    madvise(<void*>maps[each, 0], maps[each, 1], MADV_DONTNEED)
                others = min(others + CREEP, _file_pages(usage))
            usleep(PAUSE_MICROSECONDS)
    return others
