from gwcore.instance cimport Model
from gwcore.kernels.types cimport Source
from gwcore.options cimport Options
from gwcore.outcome cimport Summary
from gwcore.status cimport Status
from gwcore.threads cimport Watch

# Problem j is `source` moved on by j times each step, or its rows offsets[j] to offsets[j + 1].
cdef struct Batch:
    Py_ssize_t count
    Source source
    Py_ssize_t points_step
    Py_ssize_t radii_step
    Py_ssize_t weights_step
    const Py_ssize_t* offsets  # may be NULL
    Py_ssize_t start_step  # between the problems' x0
    Model model
    Options options
    bint omit_nan
    Summary* summaries
    double* x
    double* gradients
    double* covariances  # needed only with a sigma
    unsigned char* marks  # zeroed, for the rows of all problems in turn; may be NULL
    double** alternatives  # NULL at first; the caller releases those that get set

cdef Status solve_batch(Batch* batch, Watch* watch) noexcept nogil
