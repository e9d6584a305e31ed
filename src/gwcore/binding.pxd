from gwcore.batch cimport Batch
from gwcore.instance cimport Instance, Model
from gwcore.options cimport Options
from gwcore.results cimport Maker
from gwcore.status cimport Status
from gwcore.threads cimport Watch


cdef class Call:
    cdef Py_buffer[16] views
    cdef int view_count
    cdef double[2] scalars
    cdef Watch watch
    cdef object error, callback
    cdef Maker maker
    cdef const Options* options
    cdef Py_ssize_t d

    cdef Py_buffer* view(self, array) except NULL
    cdef double* address(self, array) except? NULL
    cdef const double* column(
        self, values, int slot, Py_ssize_t* step, Py_ssize_t* problem_step
    ) except NULL
    cdef int read_data(self, Batch* batch, points, radii, weights) except -1
    cdef int read_model(self, Model* model, dict settings) except -1
    cdef int read_options(self, Options* options, dict settings) except -1
    cdef int check(self, Status status) except -1


cdef class Packed:
    cdef Instance instance
    cdef readonly Py_ssize_t n, d

    cdef double position(self, double x, Py_ssize_t k) noexcept
