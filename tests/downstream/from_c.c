/* A C extension that solves, and misuses the interface in each way that it should refuse.
 * It is also built against the header of version 1. */
#include <gwfast.h>
#include <math.h>

static const double ANCHORS[] = {0, 0, 4, 0, 9, 0};

static gwfast_problem ranging(const double *ranges) {
    gwfast_problem problem;
    gwfast_init_problem(&problem, sizeof problem);
    problem.n = 3, problem.d = 2, problem.points = ANCHORS, problem.radii = ranges;
    problem.loss = GWFAST_SQUARED;
    return problem;
}

static PyObject *locate(PyObject *self, PyObject *args) {
    double ranges[3], x[2], mirror[2], value, gradient[2], origin[2] = {0, 1};
    int status;
    if (!PyArg_ParseTuple(args, "ddd", ranges, ranges + 1, ranges + 2)) return NULL;
    gwfast_problem problem = ranging(ranges);
    struct { gwfast_result result; double next[8]; } room = {{0}, {7, 7, 7, 7, 7, 7, 7, 7}};
    gwfast_init_result(&room.result, sizeof room.result);
    room.result.x = x, room.result.alternatives = mirror, room.result.alternatives_capacity = 1;
    Py_BEGIN_ALLOW_THREADS
    status = gwfast_solve(&problem, NULL, &room.result);
    if (status == GWFAST_OK) status = gwfast_evaluate(&problem, origin, 1, &value, NULL, gradient);
    Py_END_ALLOW_THREADS
    if (status != GWFAST_OK) return PyErr_Format(PyExc_ValueError, "%s", gwfast_status_message(status));
    for (int i = 0; i < 8; i++)
        if (room.next[i] != 7) return PyErr_Format(PyExc_SystemError, "wrote beyond the result");
    gwfast_result result = room.result;
    return Py_BuildValue("(dd)(dd)LLd(dd)", x[0], x[1], mirror[0], mirror[1],
                         (long long)result.certified, (long long)result.alternatives_found, value,
                         gradient[0], gradient[1]);
}

static PyObject *misuse(PyObject *self, PyObject *unused) {
    const double ranges[] = {5, 4, 7}, zeros[] = {0, 0, 0}, negative[] = {1, -1, 1};
    const double crossed[] = {1, 0, 0, 1}, not_finite[] = {NAN, 0, 0}, huge[] = {1e305, 1, 1};
    double x[2];
    PyObject *statuses = PyDict_New();
#define TRY(change, call)                                   \
    {                                                       \
        gwfast_problem problem = ranging(ranges);           \
        gwfast_options options;                             \
        gwfast_result result;                               \
        gwfast_init_options(&options, sizeof options);      \
        gwfast_init_result(&result, sizeof result);         \
        result.x = x;                                       \
        change;                                             \
        PyObject *status = PyLong_FromLong(call);           \
        PyDict_SetItemString(statuses, #change, status);    \
        Py_DECREF(status);                                  \
    }
#define SOLVE(change) TRY(change, gwfast_solve(&problem, &options, &result))
    SOLVE(problem.size = 8) SOLVE(problem.size += 8) SOLVE(problem.n = 0) SOLVE(problem.d = -1)
    SOLVE(problem.n = INT64_MAX) SOLVE(problem.points = NULL) SOLVE(problem.loss = 99)
    SOLVE(problem.a = 0) SOLVE(problem.b = -1) SOLVE(problem.p = NAN)
    SOLVE(problem.bounds = crossed) SOLVE(options.size = 0) SOLVE(options.method = 12)
    SOLVE(options.tol = -1) SOLVE(options.gap = 1) SOLVE(options.workers = 0)
    SOLVE(options.x0 = not_finite) SOLVE(result.size = 0) SOLVE(result.x = NULL)
    SOLVE(problem.radii = not_finite) SOLVE(problem.weights = negative)
    SOLVE(problem.weights = zeros) SOLVE(options.maxiter = 0)
    SOLVE(problem.radii = huge) SOLVE(problem.weights = huge) SOLVE(options.x0 = huge)
#if GWFAST_API_VERSION >= 2
    SOLVE(problem.loss = GWFAST_HUBER) SOLVE(problem.scale = 1) SOLVE(problem.criterion = 2)
    SOLVE(problem.offset_low = 1) SOLVE(problem.offset_high = NAN) SOLVE(options.sigma = -2)
    SOLVE(problem.space = 9) SOLVE((problem.space = GWFAST_ELLIPSOID, problem.p = 1))
    SOLVE(options.track = 2) SOLVE((problem.criterion = GWFAST_MAX, options.sigma = 1))
    SOLVE((problem.criterion = GWFAST_MAX, options.method = GWFAST_BFGS))
    SOLVE((problem.criterion = GWFAST_MAX, problem.loss = GWFAST_CAUCHY, problem.scale = 1))
#endif
    TRY((void)problem, gwfast_solve(NULL, NULL, &result))
    TRY((void)"no result", gwfast_solve(&problem, NULL, NULL))
    TRY((void)"no x", gwfast_evaluate(&problem, NULL, 1, x, NULL, NULL))
    TRY((void)"bad x", gwfast_evaluate(&problem, not_finite, 1, x, NULL, NULL))
    TRY((void)"bad count", gwfast_evaluate(&problem, zeros, -1, x, NULL, NULL))
    return statuses;
}

static PyMethodDef methods[] = {
    {"locate", locate, METH_VARARGS, NULL}, {"misuse", misuse, METH_NOARGS, NULL}, {0}};
static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "from_c", NULL, -1, methods};

PyMODINIT_FUNC PyInit_from_c(void) { return gwfast_import() < 0 ? NULL : PyModule_Create(&module); }
