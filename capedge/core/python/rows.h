/* A byte array that grows as rows are added to it. */
#ifndef CAPEDGE_ROWS_H
#define CAPEDGE_ROWS_H

#include <Python.h>

typedef struct {
    PyObject *array;
    Py_ssize_t used, expected; /* in bytes */
} rows;

/* Room for `bytes` more, which the caller fills and then adds to `used`. NULL if there is no memory. */
static char *room_in(rows *r, Py_ssize_t bytes) {
    const Py_ssize_t needed = r->used + bytes;
    if (r->array == NULL) {
        r->array = PyByteArray_FromStringAndSize(NULL, needed > r->expected ? needed : r->expected);
        if (r->array == NULL) return NULL;
    } else if (needed > PyByteArray_GET_SIZE(r->array) && PyByteArray_Resize(r->array, needed + needed / 8) < 0) {
        return NULL;
    }
    return PyByteArray_AS_STRING(r->array) + r->used;
}

static bool append_row(rows *r, const void *row, Py_ssize_t bytes) {
    char *room = room_in(r, bytes);
    if (room == NULL) return false;
    memcpy(room, row, (size_t)bytes);
    r->used += bytes;
    return true;
}

static bool cut_to_size(rows *r) {
    if (r->array == NULL) return (r->array = PyBytes_FromStringAndSize(NULL, 0)) != NULL;
    return PyByteArray_Resize(r->array, r->used) == 0;
}

/* Gives up both arrays: as a pair if `filled`, and otherwise NULL, with the error that stopped the filling. */
static PyObject *pair_of(rows *first, rows *second, bool filled) {
    const bool ready = filled && cut_to_size(first) && cut_to_size(second);
    PyObject *pair = ready ? PyTuple_Pack(2, first->array, second->array) : NULL;
    Py_XDECREF(first->array);
    Py_XDECREF(second->array);
    return pair;
}

#endif
