/* capedge.engines.native._path: the whole path as a Python type, and some of its parts as functions.
 * Every size is worked out or checked here, so no argument can lead out of bounds. */
#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <Python.h>
#include <numpy/arrayobject.h>
#include <structmember.h>

#include "counts.h"
#include "rows.h"
#include "runner.h"
#include "stages.h"
#include "vectors.h"

/* The network takes this many frames at once, which stay in the processor's cache. */
#define PIECE 256

typedef struct {
    PyObject_HEAD
    PyObject *network, *prototypes;
    const runner *runner; /* NULL for a network that Python runs */
    long long input_samples;
    int step_samples, outputs; /* what a step of the network takes and gives */
    int unpaired;              /* 1 while a sample waits for the second of its step */
    int8_t unpaired_features[CAPEDGE_FEATURES], last_outputs[CAPEDGE_MAX_OUTPUTS];
    int16_t filter[CAPEDGE_MAX_FILTER_TAPS];
    auto_range range;
    capedge_front front;
    capedge_back back;
} Path;

/* Either `samples` or `counts`. */
typedef struct {
    const double *samples, *acceleration_g;
    const int32_t *counts;
    npy_intp count;
} input;

/* A beat leaves as one row of both records. */
typedef struct {
    capedge_beat beat;
    capedge_indices indices;
} beat_row;

typedef struct {
    rows waves, beats;
    int count;
    capedge_frame frames[PIECE];
    /* Each starts with a row for what the piece before has left. */
    int8_t features[(1 + PIECE) * CAPEDGE_FEATURES], outputs[(2 + PIECE) * CAPEDGE_MAX_OUTPUTS];
} work;

static PyObject *refuse(const char *message) {
    PyErr_SetString(PyExc_ValueError, message);
    return NULL;
}

/* The array, if it is exactly what is asked for and lies in one piece. A width of 0 asks for one dimension. */
static PyArrayObject *plain_array(PyObject *object, int type, npy_intp width) {
    PyArrayObject *array = (PyArrayObject *)object;
    if (!PyArray_CheckExact(object) || PyArray_TYPE(array) != type || !PyArray_ISCARRAY_RO(array)) return NULL;
    return PyArray_NDIM(array) == (width ? 2 : 1) && (!width || PyArray_DIM(array, 1) == width) ? array : NULL;
}

SELDOM static bool run_python_network(Path *self, const int8_t *from, int8_t *to, int steps) {
    npy_intp shape[] = {steps, self->step_samples * CAPEDGE_FEATURES};
    PyObject *features = PyArray_SimpleNew(2, shape, NPY_INT8);
    if (features == NULL) return false;
    memcpy(PyArray_DATA((PyArrayObject *)features), from, (size_t)(steps * shape[1]));
    PyObject *given = PyObject_CallMethod(self->network, "run", "N", features);
    PyArrayObject *outputs = given ? (PyArrayObject *)PyArray_FROM_OTF(given, NPY_INT8, NPY_ARRAY_IN_ARRAY) : NULL;
    Py_XDECREF(given);
    if (outputs == NULL) return false;
    const bool fits = PyArray_SIZE(outputs) == (npy_intp)steps * self->outputs;
    if (fits) memcpy(to, PyArray_DATA(outputs), (size_t)PyArray_SIZE(outputs));
    Py_DECREF(outputs);
    return fits || refuse("the network must give one row of outputs for each step");
}

static void feed(Path *self, const input *given, npy_intp index) {
    int16_t acceleration_mg[3];
    if (given->acceleration_g && acceleration_counts(given->acceleration_g + 3 * index, acceleration_mg)) {
        capedge_motion_feed(&self->front.motion, acceleration_mg);
    }
    const int32_t counts = given->counts              ? given->counts[index]
                           : self->back.scale.in_mmhg ? pressure_counts(given->samples[index])
                                                      : ranged_counts(&self->range, given->samples[index]);
    capedge_resampler_feed(&self->front.resampler, counts);
}

/* Makes a piece of frames, or as many as the input gives. Returns the index of the first sample not yet fed. */
static npy_intp run_front_stages(Path *self, const input *given, npy_intp index, work *w) {
    int count = 0;
    while (count < PIECE) {
        if (capedge_front_next(&self->front, &w->frames[count], &w->features[(1 + count) * CAPEDGE_FEATURES])) {
            count++;
        } else if (index < given->count) {
            feed(self, given, index++);
        } else {
            break;
        }
    }
    w->count = count;
    return index;
}

static bool run_network(Path *self, work *w) {
    const int steps = (self->unpaired + w->count) >> (self->step_samples - 1);
    const int8_t *const features = w->features + (1 - self->unpaired) * CAPEDGE_FEATURES;
    int8_t *const outputs = w->outputs + self->outputs;
    memcpy(w->features, self->unpaired_features, CAPEDGE_FEATURES);
    memcpy(w->outputs, self->last_outputs, CAPEDGE_MAX_OUTPUTS);
    /* The last row is read as if it were of the greatest width. */
    memset(outputs + steps * self->outputs, 0, CAPEDGE_MAX_OUTPUTS);
    if (self->runner) {
        self->runner->run(self->runner->network, self->runner->state, features, outputs, (size_t)steps);
    } else if (steps > 0 && !run_python_network(self, features, outputs, steps)) {
        return false;
    }
    memcpy(self->unpaired_features, w->features + w->count * CAPEDGE_FEATURES, CAPEDGE_FEATURES);
    memcpy(self->last_outputs, w->outputs + steps * self->outputs, CAPEDGE_MAX_OUTPUTS);
    return true;
}

static bool run_back_stages(Path *self, work *w) {
    capedge_wave *const first = (capedge_wave *)room_in(&w->waves, w->count * (Py_ssize_t)sizeof(capedge_wave));
    if (first == NULL) return false;
    capedge_wave *wave = first;
    capedge_back *const back = &self->back;
    /* At half the rate, a frame has the outputs of the step before its own. */
    const int halved = self->step_samples - 1, width = self->outputs;
    int place = halved ? self->unpaired : 1;
    for (const capedge_frame *frame = w->frames, *end = frame + w->count; frame < end; frame++, place++) {
        const int8_t *const outputs = w->outputs + (place >> halved) * width;
        const capedge_ready ready = capedge_back_take(back, frame, outputs);
        const bool beat_ended = ready == CAPEDGE_WAVE_AND_BEAT_READY;
        if (beat_ended) {
            beat_row row;
            capedge_back_finish_beat(back, frame, &row.beat);
            capedge_back_measure_beat(back, &row.beat, &row.indices);
            if (!append_row(&w->beats, &row, sizeof row)) return false;
        }
        if (ready != CAPEDGE_NOTHING_READY) capedge_back_emit(back, frame->span, outputs, beat_ended, wave++);
    }
    self->unpaired = place & halved;
    w->waves.used += (char *)wave - (char *)first;
    return true;
}

static bool run_pieces(Path *self, const input *given, work *w) {
    if (given->count == 0) return true;
    feed(self, given, 0);
    npy_intp index = 1;
    do {
        index = run_front_stages(self, given, index, w);
        if (w->count > 0 && !(run_network(self, w) && run_back_stages(self, w))) return false;
    } while (w->count == PIECE);
    return true;
}

FAST static bool run_pieces_fast(Path *self, const input *given, work *w) { return run_pieces(self, given, w); }

static PyObject *run_path(Path *self, const input *given) {
    work w;
    const double expected = (double)given->count * CAPEDGE_RATE_HZ * 1000 / self->front.resampler.rate_mhz + 1;
    if (expected > (double)(PY_SSIZE_T_MAX / 16)) return PyErr_NoMemory();
    w.waves = (rows){NULL, 0, (Py_ssize_t)expected * (Py_ssize_t)sizeof(capedge_wave)};
    w.beats = (rows){NULL, 0, 0};
    self->input_samples += given->count;
    return pair_of(&w.waves, &w.beats, (CAN_RUN_FAST ? run_pieces_fast : run_pieces)(self, given, &w));
}

static PyObject *path_run(PyObject *self, PyObject *const *args, Py_ssize_t arg_count) {
    if (arg_count < 1 || arg_count > 2) return refuse("run takes samples, and perhaps their acceleration");
    PyObject *const given = arg_count == 2 ? args[1] : Py_None;
    if (PyFloat_Check(args[0]) && given == Py_None) {
        const double sample = PyFloat_AS_DOUBLE(args[0]);
        return run_path((Path *)self, &(input){.samples = &sample, .count = 1});
    }
    PyArrayObject *samples = plain_array(args[0], NPY_FLOAT64, 0), *acceleration = plain_array(given, NPY_FLOAT64, 3);
    if (samples == NULL) Py_RETURN_NONE;
    const npy_intp count = PyArray_DIM(samples, 0);
    if (given != Py_None && (acceleration == NULL || PyArray_DIM(acceleration, 0) != count)) Py_RETURN_NONE;
    const double *acceleration_g = acceleration ? PyArray_DATA(acceleration) : NULL;
    return run_path((Path *)self, &(input){PyArray_DATA(samples), acceleration_g, NULL, count});
}

static PyObject *path_run_counts(PyObject *self, PyObject *given) {
    PyArrayObject *counts = plain_array(given, NPY_INT32, 0);
    if (counts == NULL) return refuse("the counts must be int32, in one piece");
    return run_path((Path *)self, &(input){.counts = PyArray_DATA(counts), .count = PyArray_DIM(counts, 0)});
}

static PyObject *path_set_rate(PyObject *self, PyObject *args) {
    int rate_mhz;
    if (!PyArg_ParseTuple(args, "i", &rate_mhz)) return NULL;
    if (!capedge_front_set_rate(&((Path *)self)->front, (uint32_t)rate_mhz)) return refuse("bad rate");
    Py_RETURN_NONE;
}

static PyObject *path_set_cuff(PyObject *self, PyObject *args) {
    capedge_scale *scale = &((Path *)self)->back.scale;
    int sbp, dbp, map, site;
    if (!PyArg_ParseTuple(args, "iiii", &sbp, &dbp, &map, &site)) return NULL;
    if (sbp == 0) {
        capedge_scale_clear_cuff(scale);
    } else if (!capedge_scale_set_cuff(scale, sbp, dbp, map)) {
        return refuse("implausible cuff reading");
    }
    scale->cuff_at_wrist = site == CAPEDGE_WRIST;
    Py_RETURN_NONE;
}

static bool find_runner(Path *self) {
    if (!PyObject_HasAttrString(self->network, "runner")) return true;
    PyObject *capsule = PyObject_GetAttrString(self->network, "runner");
    self->runner = capsule ? PyCapsule_GetPointer(capsule, RUNNER_CAPSULE) : NULL;
    Py_XDECREF(capsule);
    if (self->runner == NULL) return false;
    const capedge_network *network = self->runner->network;
    const bool fits = network->layers[0].inputs == self->step_samples * CAPEDGE_FEATURES &&
                      network->layers[network->layer_count - 1].outputs == self->outputs;
    return fits || refuse("the network does not fit the readout");
}

static int output_count(const capedge_readout *r) {
    if (r->front_end < 2) return r->takes_ppg ? CAPEDGE_PERIPHERAL_OUTPUT + 1 : CAPEDGE_ERROR_OUTPUT + 1;
    if (r->takes_ppg) return r->front_end == 2 ? CAPEDGE_FOOT_OUTPUT + 1 : CAPEDGE_PPG_DISTORTED_OUTPUT + 1;
    return CAPEDGE_MAX_OUTPUTS;
}

static PyObject *path_new(PyTypeObject *type, PyObject *args, PyObject *Py_UNUSED(keywords)) {
    capedge_readout r = {0};
    int16_t *g = r.output_gains;
    int signal, rate_mhz, brachial, limit;
    PyObject *network, *prototypes;
    const char *filter;
    Py_ssize_t filter_bytes;
    if (!PyArg_ParseTuple(args, "iiObbp(hhhhhhhh)(hh)Siy#h", &signal, &rate_mhz, &network, &r.front_end, &r.lookahead,
                          &brachial, g, g + 1, g + 2, g + 3, g + 4, g + 5, g + 6, g + 7, &r.personal_level,
                          &r.personal_span, &prototypes, &limit, &filter, &filter_bytes, &r.interval_floor)) {
        return NULL;
    }
    if ((size_t)filter_bytes > sizeof((Path *)NULL)->filter || filter_bytes % 4) return refuse("bad filter");
    r.takes_ppg = signal == CAPEDGE_PPG;
    r.brachial = brachial;
    r.prototypes = (const uint8_t *)PyBytes_AS_STRING(prototypes);
    r.prototype_count = (uint16_t)(PyBytes_GET_SIZE(prototypes) / CAPEDGE_PROTOTYPE_POINTS);
    r.prototype_limit = limit;
    Path *self = (Path *)type->tp_alloc(type, 0);
    if (self == NULL) return NULL;
    self->network = Py_NewRef(network);
    self->prototypes = Py_NewRef(prototypes);
    self->step_samples = r.front_end > 2 ? 2 : 1;
    self->outputs = output_count(&r);
    r.filter = memcpy(self->filter, filter, (size_t)filter_bytes);
    r.filter_taps = (uint8_t)((size_t)filter_bytes / sizeof *r.filter);
    if (!capedge_front_init(&self->front, (uint32_t)rate_mhz, (capedge_signal)signal, r.front_end) ||
        !capedge_back_init(&self->back, &r, (capedge_signal)signal)) {
        refuse("bad rate, signal or look-ahead");
    } else if (find_runner(self)) {
        self->range = new_auto_range(rate_mhz);
        return (PyObject *)self;
    }
    Py_DECREF(self);
    return NULL;
}

static void path_dealloc(PyObject *self) {
    Py_XDECREF(((Path *)self)->network);
    Py_XDECREF(((Path *)self)->prototypes);
    Py_TYPE(self)->tp_free(self);
}

static PyMethodDef path_methods[] = {
    {"run", (PyCFunction)(void (*)(void))path_run, METH_FASTCALL, NULL},
    {"run_counts", path_run_counts, METH_O, NULL},
    {"set_rate", path_set_rate, METH_VARARGS, NULL},
    {"set_cuff", path_set_cuff, METH_VARARGS, NULL},
    {0},
};
static PyMemberDef path_members[] = {{"input_samples", T_LONGLONG, offsetof(Path, input_samples), READONLY, NULL}, {0}};

static PyTypeObject path_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "capedge.engines.native._path.Path",
    .tp_basicsize = sizeof(Path),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = path_new,
    .tp_dealloc = path_dealloc,
    .tp_methods = path_methods,
    .tp_members = path_members,
};

#include "beats.h"
#include "parts.h"

static struct PyModuleDef definition = {.m_base = PyModuleDef_HEAD_INIT, .m_name = "_path", .m_methods = parts};

PyMODINIT_FUNC PyInit__path(void) {
    import_array();
    PyObject *module = PyModule_Create(&definition);
    if (module != NULL && PyModule_AddType(module, &path_type) < 0) Py_CLEAR(module);
    return module;
}
