/* The stages of the C core around the network, for Python. engines/native/path.py is the only caller.
 *
 * A stage's state lives in a capsule. Arrays come as buffers and results leave as bytes, whose sizes are
 * worked out here, so no argument can lead out of bounds. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "../path/capedge_back.h"
#include "../path/capedge_front.h"

#define FRONT "capedge.front"
#define BACK "capedge.back"
/* Outputs that a bridged dropout and a change of rate can release at once, beyond those of the block itself. */
#define BURST 2048

static void free_state(PyObject *capsule) { PyMem_Free(PyCapsule_GetPointer(capsule, PyCapsule_GetName(capsule))); }

static PyObject *wrap_state(const void *initial, size_t size, const char *name) {
    void *state = PyMem_Malloc(size);
    if (!state) return PyErr_NoMemory();
    memcpy(state, initial, size);
    PyObject *capsule = PyCapsule_New(state, name, free_state);
    if (!capsule) PyMem_Free(state);
    return capsule;
}

static PyObject *refuse(const char *message) {
    PyErr_SetString(PyExc_ValueError, message);
    return NULL;
}

/* Two byte arrays that a stage fills, cut to what it wrote. */
typedef struct {
    PyObject *arrays[2];
    char *ends[2];
} results;

static bool reserve(results *r, Py_ssize_t first_bytes, Py_ssize_t second_bytes) {
    r->arrays[0] = PyByteArray_FromStringAndSize(NULL, first_bytes);
    r->arrays[1] = r->arrays[0] ? PyByteArray_FromStringAndSize(NULL, second_bytes) : NULL;
    if (!r->arrays[1]) {
        Py_XDECREF(r->arrays[0]);
        return false;
    }
    for (int which = 0; which < 2; which++) r->ends[which] = PyByteArray_AS_STRING(r->arrays[which]);
    return true;
}

static inline void append(results *r, int which, const void *item, size_t size) {
    memcpy(r->ends[which], item, size);
    r->ends[which] += size;
}

static PyObject *hand_over(results *r) {
    bool cut = true;
    for (int which = 0; which < 2 && cut; which++) {
        cut = PyByteArray_Resize(r->arrays[which], r->ends[which] - PyByteArray_AS_STRING(r->arrays[which])) == 0;
    }
    PyObject *pair = cut ? PyTuple_Pack(2, r->arrays[0], r->arrays[1]) : NULL;
    Py_DECREF(r->arrays[0]);
    Py_DECREF(r->arrays[1]);
    return pair;
}

static PyObject *new_front(PyObject *Py_UNUSED(module), PyObject *args) {
    int rate_mhz, signal;
    capedge_front front;
    if (!PyArg_ParseTuple(args, "ii", &rate_mhz, &signal)) return NULL;
    if (!capedge_front_init(&front, (uint32_t)rate_mhz, (capedge_signal)signal)) return refuse("bad rate or signal");
    return wrap_state(&front, sizeof front, FRONT);
}

static PyObject *set_rate(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *capsule;
    int rate_mhz;
    if (!PyArg_ParseTuple(args, "Oi", &capsule, &rate_mhz)) return NULL;
    capedge_front *front = PyCapsule_GetPointer(capsule, FRONT);
    if (!front) return NULL;
    if (!capedge_resampler_set_rate(&front->resampler, (uint32_t)rate_mhz)) return refuse("bad rate");
    Py_RETURN_NONE;
}

static PyObject *run_front(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *capsule;
    Py_buffer input;
    if (!PyArg_ParseTuple(args, "Oy*", &capsule, &input)) return NULL;
    capedge_front *front = PyCapsule_GetPointer(capsule, FRONT);
    const Py_ssize_t count = input.len / (Py_ssize_t)sizeof(int32_t);
    const int64_t room = front ? (int64_t)count * 128000 / front->resampler.rate_mhz + BURST : 0;
    PyObject *pair = NULL;
    results r;
    if (room > PY_SSIZE_T_MAX / (Py_ssize_t)sizeof(capedge_frame)) {
        PyErr_NoMemory();
    } else if (front && reserve(&r, (Py_ssize_t)room * sizeof(capedge_frame), (Py_ssize_t)room * CAPEDGE_FEATURES)) {
        for (Py_ssize_t index = 0; index < count; index++) {
            int32_t counts;
            capedge_frame frame;
            int8_t features[CAPEDGE_FEATURES];
            memcpy(&counts, (const char *)input.buf + index * sizeof counts, sizeof counts);
            capedge_resampler_feed(&front->resampler, counts);
            while (capedge_front_next(front, &frame, features)) {
                append(&r, 0, &frame, sizeof frame);
                append(&r, 1, features, sizeof features);
            }
        }
        pair = hand_over(&r);
    }
    PyBuffer_Release(&input);
    return pair;
}

static PyObject *new_back(PyObject *Py_UNUSED(module), PyObject *args) {
    int signal;
    capedge_readout readout;
    capedge_back back;
    int16_t *gains = readout.output_gains;
    if (!PyArg_ParseTuple(args, "ib(hhh)(hh)", &signal, &readout.lookahead, &gains[0], &gains[1], &gains[2],
                          &readout.personal_level, &readout.personal_span)) {
        return NULL;
    }
    readout.takes_ppg = signal == CAPEDGE_PPG;
    if (!capedge_back_init(&back, &readout, (capedge_signal)signal)) return refuse("bad look-ahead");
    return wrap_state(&back, sizeof back, BACK);
}

static PyObject *set_cuff(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *capsule;
    int sbp, dbp, map;
    if (!PyArg_ParseTuple(args, "Oiii", &capsule, &sbp, &dbp, &map)) return NULL;
    capedge_back *back = PyCapsule_GetPointer(capsule, BACK);
    if (!back) return NULL;
    if (!capedge_scale_set_cuff(&back->scale, sbp, dbp, map)) return refuse("implausible cuff reading");
    Py_RETURN_NONE;
}

static PyObject *run_back(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *capsule;
    Py_buffer frames, outputs;
    if (!PyArg_ParseTuple(args, "Oy*y*", &capsule, &frames, &outputs)) return NULL;
    capedge_back *back = PyCapsule_GetPointer(capsule, BACK);
    const Py_ssize_t count = frames.len / (Py_ssize_t)sizeof(capedge_frame);
    const Py_ssize_t width = back && back->readout.takes_ppg ? 3 : 2;
    PyObject *pair = NULL;
    results r;
    if (back && outputs.len != count * width) {
        refuse("one row of outputs is needed for each frame");
    } else if (back && reserve(&r, count * sizeof(capedge_wave), count * sizeof(capedge_beat))) {
        for (Py_ssize_t index = 0; index < count; index++) {
            capedge_frame frame;
            capedge_wave wave;
            capedge_beat beat;
            memcpy(&frame, (const char *)frames.buf + index * sizeof frame, sizeof frame);
            const int8_t *row = (const int8_t *)outputs.buf + index * width;
            const capedge_ready ready = capedge_back_step(back, &frame, row, &wave, &beat);
            if (ready != CAPEDGE_NOTHING_READY) append(&r, 0, &wave, sizeof wave);
            if (ready == CAPEDGE_WAVE_AND_BEAT_READY) append(&r, 1, &beat, sizeof beat);
        }
        pair = hand_over(&r);
    }
    PyBuffer_Release(&frames);
    PyBuffer_Release(&outputs);
    return pair;
}

static PyMethodDef methods[] = {
    {"new_front", new_front, METH_VARARGS, NULL}, {"set_rate", set_rate, METH_VARARGS, NULL},
    {"run_front", run_front, METH_VARARGS, NULL}, {"new_back", new_back, METH_VARARGS, NULL},
    {"set_cuff", set_cuff, METH_VARARGS, NULL},   {"run_back", run_back, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {.m_base = PyModuleDef_HEAD_INIT, .m_name = "_path", .m_methods = methods};

PyMODINIT_FUNC PyInit__path(void) { return PyModule_Create(&definition); }
