# What a solve returns.

# The scalars of a result, in the caller's units. gwfast._batch_result mirrors this layout.
cdef struct Summary:
    double fun
    double log_fun
    double lower_bound
    double gap
    double stationarity
    long long iterations
    long long evaluations
    long long gradient_evaluations
    long long boxes
    long long status
    long long proof
    long long alternative_count
    double offset
    double height
    long long notes  # a set of Notes

# The arrays belong to the caller.
cdef struct Outcome:
    Summary summary
    double* x  # d
    double* gradient  # d
    double* alternatives  # MOST_ALTERNATIVES rows of d
    double* covariance  # d × d; written only with a sigma
    unsigned char* marks  # the Marks of the n rows, zeroed by the caller; may be NULL

ctypedef bint (*Callback)(void* context, const Outcome* so_far) noexcept nogil  # True stops
