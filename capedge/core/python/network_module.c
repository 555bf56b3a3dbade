/* capedge.engines.native._network: the C network as a Python type. It checks every size that it is given. */
#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <Python.h>
#include <numpy/arrayobject.h>

#include "capedge_network_avx2.h"
#include "../network/capedge_target.h"
#include "../network/capedge_walk.h"
#include "runner.h"

typedef struct {
    const char *name;
    size_t (*state_bytes)(const capedge_network *);
    void (*reset)(const capedge_network *, void *state);
    run_block *run;
} kernel;

typedef struct {
    PyObject_HEAD
    const kernel *kernel;
    capedge_network network;
    capedge_layer layers[CAPEDGE_MAX_LAYERS];
    void *state;
    runner runner;
} Network;

static kernel kernels[3]; /* fastest first */
static int kernel_count;

static void run_steps(capedge_step *step, const capedge_network *network, void *state, const int8_t *features,
                      int8_t *outputs, size_t count) {
    const size_t inputs = network->layers[0].inputs, results = network->layers[network->layer_count - 1].outputs;
    for (size_t n = 0; n < count; n++) step(network, state, features + n * inputs, outputs + n * results);
}

static void run_target(const capedge_network *network, void *state, const int8_t *features, int8_t *outputs,
                       size_t count) {
    run_steps(CAPEDGE_KERNEL_STEP, network, state, features, outputs, count);
}

static void run_portable(const capedge_network *network, void *state, const int8_t *features, int8_t *outputs,
                         size_t count) {
    run_steps(capedge_portable_step, network, state, features, outputs, count);
}

static void find_kernels(void) {
    kernel_count = 0;
#ifdef CAPEDGE_AVX2
    if (capedge_avx2_available()) {
        kernels[kernel_count++] = (kernel){"avx2", capedge_avx2_state_bytes, capedge_avx2_reset, capedge_avx2_run};
    }
#endif
    if (strcmp(CAPEDGE_KERNEL_NAME, "portable") != 0) {
        kernels[kernel_count++] =
            (kernel){CAPEDGE_KERNEL_NAME, capedge_network_state_bytes, capedge_network_reset, run_target};
    }
    kernels[kernel_count++] = (kernel){"portable", capedge_network_state_bytes, capedge_network_reset, run_portable};
}

static bool refuse(const char *message) {
    PyErr_SetString(PyExc_ValueError, message);
    return false;
}

static bool within(int value, int highest) { return value >= 1 && value <= highest; }

/* The layer gets one allocation, which starts at its weights. */
static bool add_layer(Network *self, PyObject *description) {
    const char *weights, *rescales;
    Py_ssize_t weight_bytes, rescale_bytes;
    int inputs, outputs, taps, dilation;
    if (!PyTuple_Check(description)) return refuse("a layer must be a tuple");
    if (!PyArg_ParseTuple(description, "y#y#iiii", &weights, &weight_bytes, &rescales, &rescale_bytes, &inputs,
                          &outputs, &taps, &dilation)) {
        return false;
    }
    if (!within(inputs, CAPEDGE_MAX_CHANNELS) || !within(outputs, CAPEDGE_MAX_CHANNELS) ||
        !within(taps, CAPEDGE_MAX_LAYER_INPUTS / inputs) || !within(dilation, CAPEDGE_MAX_LAYER_REACH) ||
        (taps - 1) * dilation > CAPEDGE_MAX_LAYER_REACH) {
        return refuse("a layer's shape is out of range");
    }
    capedge_layer *layer = &self->layers[self->network.layer_count];
    if (layer > self->layers && layer[-1].outputs != inputs) {
        return refuse("a layer's inputs must be the outputs of the layer before");
    }
    *layer = (capedge_layer){NULL, NULL, (uint16_t)inputs, (uint16_t)outputs, (uint16_t)taps, (uint16_t)dilation};
    const size_t rows = capedge_round_up(layer->outputs, 4);
    if ((size_t)weight_bytes != rows * capedge_row_bytes(layer) ||
        (size_t)rescale_bytes != rows * sizeof(capedge_rescale)) {
        return refuse("a layer's weights or rescales do not match its shape");
    }
    char *copy = PyMem_Malloc(weight_bytes + rescale_bytes);
    if (copy == NULL) return PyErr_NoMemory();
    layer->weights = memcpy(copy, weights, weight_bytes);
    layer->rescales = memcpy(copy + weight_bytes, rescales, rescale_bytes);
    self->network.layer_count++;
    return true;
}

static bool set_up(Network *self, PyObject *layers, const char *kernel_name) {
    for (int i = 0; i < kernel_count; i++) {
        if (strcmp(kernels[i].name, kernel_name) == 0) self->kernel = &kernels[i];
    }
    if (self->kernel == NULL) return refuse("this processor has no such kernel");
    const Py_ssize_t count = PyTuple_GET_SIZE(layers);
    if (count < 1 || count > CAPEDGE_MAX_LAYERS) return refuse("the number of layers is out of range");
    self->network.layers = self->layers;
    for (Py_ssize_t i = 0; i < count; i++) {
        if (!add_layer(self, PyTuple_GET_ITEM(layers, i))) return false;
    }
    self->state = PyMem_Malloc(self->kernel->state_bytes(&self->network));
    if (self->state == NULL) return PyErr_NoMemory();
    self->kernel->reset(&self->network, self->state);
    self->runner = (runner){self->kernel->run, &self->network, self->state};
    return true;
}

static PyObject *network_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    static char *names[] = {"layers", "kernel", NULL};
    PyObject *layers;
    const char *kernel_name;
    if (!PyArg_ParseTupleAndKeywords(args, keywords, "O!s", names, &PyTuple_Type, &layers, &kernel_name)) return NULL;
    PyObject *self = type->tp_alloc(type, 0);
    if (self != NULL && !set_up((Network *)self, layers, kernel_name)) Py_CLEAR(self);
    return self;
}

static void network_dealloc(PyObject *object) {
    Network *self = (Network *)object;
    for (unsigned i = 0; i < self->network.layer_count; i++) PyMem_Free((void *)self->layers[i].weights);
    PyMem_Free(self->state);
    Py_TYPE(object)->tp_free(object);
}

/* Through numpy's own interface: for a small block, the buffer protocol would cost as much as the network. */
static PyObject *network_run(PyObject *object, PyObject *argument) {
    Network *self = (Network *)object;
    PyArrayObject *given = (PyArrayObject *)argument;
    if (!PyArray_Check(argument) || PyArray_TYPE(given) != NPY_INT8 || PyArray_NDIM(given) != 2 ||
        PyArray_DIM(given, 1) != self->layers[0].inputs) {
        return PyErr_Format(PyExc_ValueError, "the features must be int8, shaped (samples, %d)",
                            self->layers[0].inputs);
    }
    PyArrayObject *features = PyArray_GETCONTIGUOUS(given);
    if (features == NULL) return NULL;
    npy_intp shape[] = {PyArray_DIM(features, 0), self->layers[self->network.layer_count - 1].outputs};
    PyArrayObject *outputs = (PyArrayObject *)PyArray_SimpleNew(2, shape, NPY_INT8);
    if (outputs != NULL) {
        self->kernel->run(&self->network, self->state, PyArray_DATA(features), PyArray_DATA(outputs), (size_t)shape[0]);
    }
    Py_DECREF(features);
    return (PyObject *)outputs;
}

static PyObject *network_kernel(PyObject *self, void *Py_UNUSED(closure)) {
    return PyUnicode_FromString(((Network *)self)->kernel->name);
}

/* It is valid for as long as the network lives. */
static PyObject *network_runner(PyObject *self, void *Py_UNUSED(closure)) {
    return PyCapsule_New(&((Network *)self)->runner, RUNNER_CAPSULE, NULL);
}

static PyTypeObject network_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "capedge.engines.native._network.Network",
    .tp_basicsize = sizeof(Network),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
    .tp_new = network_new,
    .tp_dealloc = network_dealloc,
    .tp_methods = (PyMethodDef[]){{"run", network_run, METH_O, "Run a block of features."}, {0}},
    .tp_getset = (PyGetSetDef[]){{"kernel", network_kernel, NULL, "The kernel in use.", NULL},
                                 {"runner", network_runner, NULL, "For the native path.", NULL}, {0}},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_network", .m_size = -1};

static PyObject *kernel_names(void) {
    PyObject *names = PyTuple_New(kernel_count);
    for (int i = 0; names != NULL && i < kernel_count; i++) {
        PyObject *name = PyUnicode_FromString(kernels[i].name);
        if (name == NULL || PyTuple_SetItem(names, i, name) < 0) Py_CLEAR(names);
    }
    return names;
}

PyMODINIT_FUNC PyInit__network(void) {
    import_array();
    find_kernels();
    PyObject *names = kernel_names();
    PyObject *module = names ? PyModule_Create(&definition) : NULL;
    if (module != NULL &&
        (PyModule_AddType(module, &network_type) < 0 || PyModule_AddObjectRef(module, "KERNELS", names) < 0)) {
        Py_CLEAR(module);
    }
    Py_XDECREF(names);
    return module;
}
