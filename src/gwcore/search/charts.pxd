from gwcore.search.aids cimport Aids
from gwcore.search.projection cimport Chart
from gwcore.search.state cimport Search


cdef void open_chart(Search* s, Chart* chart, Aids* aids) noexcept nogil
cdef void close_chart(Search* s) noexcept nogil
