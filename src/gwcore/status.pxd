# How a call ends. The numbers are public: Result.status and gwfast.h repeat them.

cdef enum Status:
    SOLVED = 0
    ITERATION_LIMIT = 1
    STALLED = 2
    STOPPED = 3
    NO_DATA = 4
    BAD_ARGUMENT = -1
    BAD_DATA = -2
    OUT_OF_RANGE = -3
    NO_MEMORY = -4
    INTERRUPTED = -5

# What is known about the global minimum, in the order of gwfast._names.
cdef enum Proof:
    NOT_SOUGHT
    PROVED
    PROVED_TIES_UNLISTED  # the search for alternatives was cut short
    OUT_OF_BOXES
    TOO_MANY_DIMENSIONS
    OUT_OF_PRECISION
    AT_INFINITY  # F only falls towards its infimum far away
    PLAUSIBLE  # the global minimum is proved, but a track chose another minimum
    FAR_FIELD_OPEN  # a free offset leaves all space to search, and this norm has no bound far away

# What else a message says, as bits.
cdef enum Note:
    MISFIT = 1  # the misses are too large for sigma
    IN_PLANE = 2  # a circle was fitted in the plane of its points
    NO_SPARE_RANGE = 4  # sigma cannot be estimated
    DISBELIEVED = 8  # some ranges are wild
    NOT_UNIQUE = 16  # places beside x were found to tie with it

# What a result says of one point, as bits.
cdef enum Mark:
    DECIDES = 1  # its term reaches the max
    MISSED = 2  # its goal is given up


cdef inline bint is_proved(long long proof) noexcept nogil:
    return proof == PROVED or proof == PROVED_TIES_UNLISTED
