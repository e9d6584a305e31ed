/* The C interface of gwfast. Call gwfast_import() once in each file, holding the GIL.
 * No other function needs the GIL, and all may run in several threads at once.
 *
 * Every struct begins with its size, which the init functions set. Later versions only append
 * fields and functions, so a module built with this header keeps working. */
#ifndef GWFAST_H
#define GWFAST_H

#include <Python.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define GWFAST_API_VERSION 2

enum {
    GWFAST_LINEX, GWFAST_SQUARED, GWFAST_ABSOLUTE, GWFAST_HUBER, GWFAST_CAUCHY, GWFAST_HAMMING
};

enum {
    GWFAST_AUTO, GWFAST_NEWTON, GWFAST_BFGS, GWFAST_SBFGS, GWFAST_TSBFGS, GWFAST_MBFGS,
    GWFAST_MMLSBFGS, GWFAST_TMLSBFGS, GWFAST_SMMLSBFGS, GWFAST_WEISZFELD, GWFAST_GAUSS_NEWTON,
    GWFAST_ICA
};

enum { GWFAST_SUM, GWFAST_MAX };

/* On WGS84, p is 2 and a place is (lat, lon) in degrees. With GWFAST_SLANT it is (lat, lon, height
 * in metres), distances are straight lines, and the third pair of bounds holds the target's height.
 * gwfast_solve's gradient is then per degree. gwfast_evaluate is for the other two spaces; its
 * gradient on WGS84, like any covariance there, is along north and east, in lengths. */
enum { GWFAST_PLANE, GWFAST_ELLIPSOID, GWFAST_SLANT };

/* The bits of gwfast_result.marks. */
enum { GWFAST_DECIDES = 1, GWFAST_MISSED = 2 };

#define GWFAST_ESTIMATE_SIGMA (-1.0)

/* Statuses 0 to 2 come with a point; the others write no result. */
enum {
    GWFAST_OK = 0,
    GWFAST_ITERATION_LIMIT = 1,
    GWFAST_STALLED = 2,
    GWFAST_NO_DATA = 4,
    GWFAST_BAD_ARGUMENT = -1,
    GWFAST_BAD_DATA = -2,
    GWFAST_OUT_OF_RANGE = -3,
    GWFAST_NO_MEMORY = -4
};

typedef struct {
    size_t size;
    int64_t n, d;
    const double *points;  /* n rows of d */
    const double *radii;   /* n, or NULL for 0 */
    const double *weights; /* n, or NULL for 1 */
    const double *bounds;  /* d pairs (low, high), or NULL */
    int64_t loss;
    double a, b, p;
    /* From version 2. */
    double scale; /* above 0 for Huber, Cauchy and Hamming, and 0 for the others */
    int64_t criterion;
    double offset_low, offset_high; /* equal if the offset is fixed; either may be infinite */
    int64_t space;
    double metres; /* on WGS84, those in the unit of length, or 0 for km */
} gwfast_problem;

typedef struct {
    size_t size;
    int64_t method;
    const double *x0; /* d, or NULL for the weighted centroid */
    double tol, gap;
    int64_t maxiter;   /* negative for the default */
    int64_t max_boxes; /* 0 for the default */
    uint64_t seed;
    int64_t workers; /* the most threads, from 1 */
    /* From version 2. */
    double sigma;  /* the noise of a range of weight 1, 0 for none, or GWFAST_ESTIMATE_SIGMA */
    int64_t track; /* 1: x0 is the last fix, so return the plausible minimum nearest to it */
} gwfast_options;

typedef struct {
    size_t size;
    /* The caller's arrays. */
    double *x;            /* d */
    double *gradient;     /* d, or NULL */
    double *alternatives; /* alternatives_capacity rows of d, or NULL */
    int64_t alternatives_capacity;
    /* Written by gwfast_solve. */
    double fun, log_fun, lower_bound, gap;
    int64_t nit, nfev, njev, certified;
    int64_t alternatives_found; /* may exceed the capacity */
    /* From version 2: two more arrays of the caller's, and two more results. */
    double *covariance;   /* d rows of d, or NULL; written only with a sigma */
    unsigned char *marks; /* n, or NULL */
    double offset;
    int64_t misfit;
} gwfast_result;

#ifndef GWFAST_TYPES_ONLY

static int (*gwfast_api_version)(void);
static const char *(*gwfast_status_message)(int status);

/* Each sets the defaults. Pass sizeof the struct. */
static int (*gwfast_init_problem)(gwfast_problem *, size_t size);
static int (*gwfast_init_options)(gwfast_options *, size_t size);
static int (*gwfast_init_result)(gwfast_result *, size_t size);

/* `options` may be NULL. */
static int (*gwfast_solve)(const gwfast_problem *, const gwfast_options *options, gwfast_result *);

/* F, ln F and the gradient at `count` rows of x. Each output may be NULL. */
static int (*gwfast_evaluate)(const gwfast_problem *, const double *x, int64_t count,
                              double *values, double *log_values, double *gradients);

static inline int gwfast_bind_(PyObject *table, const char *name, void *function) {
    PyObject *capsule = PyMapping_GetItemString(table, name);
    void *address = capsule ? PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule)) : NULL;
    Py_XDECREF(capsule);
    memcpy(function, &address, sizeof address);
    return address != NULL;
}

/* Returns 0, or -1 with a Python exception set. */
static inline int gwfast_import(void) {
    PyObject *module = PyImport_ImportModule("gwfast.capi");
    PyObject *table = module ? PyObject_GetAttrString(module, "__pyx_capi__") : NULL;
#define GWFAST_BIND_(name) gwfast_bind_(table, #name, &name)
    int bound = table && GWFAST_BIND_(gwfast_api_version);
    if (bound && gwfast_api_version() < GWFAST_API_VERSION) {
        PyErr_SetString(PyExc_ImportError, "this module was built for a newer gwfast");
        bound = 0;
    }
    bound = bound && GWFAST_BIND_(gwfast_status_message) && GWFAST_BIND_(gwfast_init_problem) &&
            GWFAST_BIND_(gwfast_init_options) && GWFAST_BIND_(gwfast_init_result) &&
            GWFAST_BIND_(gwfast_solve) && GWFAST_BIND_(gwfast_evaluate);
#undef GWFAST_BIND_
    Py_XDECREF(table);
    Py_XDECREF(module);
    return bound ? 0 : -1;
}

#endif
#endif
