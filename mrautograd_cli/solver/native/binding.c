/* Hands buffers to core.c and releases the GIL. Uses only Python's limited API. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdlib.h>

#include "core.h"

/* Idle workspaces, guarded by the GIL. A large one is not worth its memory. */
#define POOL_SIZE 16
#define POOLED_BYTES (16 << 20)
static mrag_workspace *pool[POOL_SIZE];
static int pooled;

/* Borrows rows of `width` doubles. Returns their number, 0 for None, or -1 with an error set. */
static int borrow(PyObject *array, Py_buffer *view, int width, const double **data) {
    if (array == Py_None) return 0;
    if (PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)) return -1;
    Py_ssize_t row = width * (Py_ssize_t)sizeof(double), rows = view->len / row;
    if (view->format[0] != 'd' || view->len % row || rows < 1 || rows > 100000000) {
        PyErr_SetString(PyExc_ValueError, "a path needs contiguous rows of float64");
        return -1;
    }
    *data = view->buf;
    return (int)rows;
}

static int parse_path(PyObject *item, mrag_path *path, Py_buffer *views) {
    PyObject *points, *knots, *profile;
    int knot_count;
    if (!item || !PyArg_ParseTuple(item, "OOO", &points, &knots, &profile) ||
        (path->count = borrow(points, views, 3, &path->points)) < 0 ||
        (knot_count = borrow(knots, views + 1, 1, &path->knots)) < 0 ||
        (path->profile_count = borrow(profile, views + 2, 2, &path->profile)) < 0)
        return 0;
    if (path->count >= 2 && (!knot_count || knot_count == path->count)) return 1;
    PyErr_SetString(PyExc_ValueError, "a path needs two points or more, and a knot for each");
    return 0;
}

static PyObject *copy_out(const double *data, Py_ssize_t count) {
    return PyByteArray_FromStringAndSize((const char *)data, data ? count * sizeof(double) : 0);
}

static PyObject *pack(const mrag_solution *s) {
    if (s->status == MRAG_NO_MEMORY) return PyErr_NoMemory();
    return Py_BuildValue("iNNdidddd", s->status, copy_out(s->gradient, 3 * (Py_ssize_t)s->count),
                         s->places ? copy_out(s->places, s->count + 1) : Py_NewRef(Py_None),
                         s->rasters, s->steps, s->overshoot, s->path_error, s->start_speed,
                         s->end_speed);
}

static PyObject *solve(PyObject *self, PyObject *args) {
    PyObject *items, *results = NULL;
    mrag_limits l;
    int portable;
    (void)self;
    if (!PyArg_ParseTuple(args, "O!(dd(ddd)(ddd)pdddddpdd)p", &PyList_Type, &items, &l.speed,
                          &l.acceleration, l.axis_speed, l.axis_speed + 1, l.axis_speed + 2,
                          l.axis_acceleration, l.axis_acceleration + 1, l.axis_acceleration + 2,
                          &l.per_axis, &l.bend, &l.turn_rate, &l.start_speed, &l.end_speed,
                          &l.oversampling, &l.paper_step, &l.output_scale, &l.max_rasters,
                          &portable))
        return NULL;
    Py_ssize_t count = PyList_Size(items);
    mrag_path *paths = calloc(count + 1, sizeof *paths);
    mrag_solution *solutions = calloc(count + 1, sizeof *solutions);
    Py_buffer *views = calloc(3 * count + 1, sizeof *views);
    mrag_workspace *work = pooled ? pool[--pooled] : mrag_new_workspace();
    int ok = paths && solutions && views && work;
    if (!ok) PyErr_NoMemory();
    for (Py_ssize_t i = 0; ok && i < count; i++)
        ok = parse_path(PyList_GetItem(items, i), paths + i, views + 3 * i);
    if (ok) {
        Py_BEGIN_ALLOW_THREADS
        mrag_solve(work, paths, count, &l, solutions, portable);
        Py_END_ALLOW_THREADS
        results = PyList_New(count);
    }
    for (Py_ssize_t i = 0; solutions && i < count; i++) {
        PyObject *result = results ? pack(solutions + i) : NULL;
        if (result) PyList_SetItem(results, i, result);
        else Py_CLEAR(results);
        free(solutions[i].gradient);
    }
    for (Py_ssize_t i = 0; views && i < 3 * count; i++)
        if (views[i].obj) PyBuffer_Release(views + i);
    if (work && pooled < POOL_SIZE && mrag_workspace_bytes(work) <= POOLED_BYTES)
        pool[pooled++] = work;
    else
        mrag_free_workspace(work);
    free(paths), free(solutions), free(views);
    return results;
}

static PyMethodDef methods[] = {
    {"solve", solve, METH_VARARGS, "solve(paths, limits, portable) -> one tuple per path"},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {
    .m_base = PyModuleDef_HEAD_INIT, .m_name = "_native", .m_size = -1, .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) { return PyModule_Create(&module); }
