/* The parts of the path that Python also needs on their own. Included by path_module.c. */

/* The frames and the features of a whole recording, for training. */
static PyObject *run_front(PyObject *Py_UNUSED(module), PyObject *args) {
    PyObject *given;
    int rate_mhz, signal, front_end;
    capedge_front front;
    if (!PyArg_ParseTuple(args, "Oiii", &given, &rate_mhz, &signal, &front_end)) return NULL;
    PyArrayObject *counts = plain_array(given, NPY_INT32, 0);
    if (counts == NULL ||
        !capedge_front_init(&front, (uint32_t)rate_mhz, (capedge_signal)signal, (unsigned)front_end)) {
        return refuse("bad counts, rate or signal");
    }
    rows frames = {0}, all_features = {0};
    bool filled = true;
    for (npy_intp index = 0; filled && index < PyArray_DIM(counts, 0); index++) {
        capedge_frame frame;
        int8_t features[CAPEDGE_FEATURES];
        capedge_resampler_feed(&front.resampler, ((const int32_t *)PyArray_DATA(counts))[index]);
        while (filled && capedge_front_next(&front, &frame, features)) {
            filled = append_row(&frames, &frame, sizeof frame) && append_row(&all_features, features, sizeof features);
        }
    }
    return pair_of(&frames, &all_features, filled);
}

/* The indices and the landmarks of one beat. */
static PyObject *measure(PyObject *Py_UNUSED(module), PyObject *given) {
    PyArrayObject *beat = plain_array(given, NPY_INT16, 0);
    const npy_intp length = beat ? PyArray_DIM(beat, 0) : 0;
    if (length < 1 || length > 4 * CAPEDGE_MAX_BEAT_SAMPLES) return refuse("a beat must be 1 to 1,024 int16 values");
    capedge_central central;
    capedge_indices i;
    capedge_landmarks at;
    for (int32_t n = 0; n < length; n++) capedge_central_add(&central, ((const int16_t *)PyArray_DATA(beat))[n], n);
    capedge_indices_clear(&i);
    capedge_measure(&central, (int32_t)length, CAPEDGE_UNKNOWN, &i, &at);
    return Py_BuildValue("(iiiiiiii)(iiiii)", i.amplification, i.augmentation, i.aix, i.aix75, i.end_systolic, i.sevr,
                         i.ejection_duration, i.reflection_time, at.foot, at.p1, at.p2, at.reflection, at.notch);
}

/* One column of the waves as floats. */
static PyObject *unpack(PyObject *Py_UNUSED(module), PyObject *args) {
    Py_buffer waves;
    int column, mask, wanted;
    double divisor;
    if (!PyArg_ParseTuple(args, "y*iiid", &waves, &column, &mask, &wanted, &divisor)) return NULL;
    npy_intp count = waves.len / (Py_ssize_t)sizeof(capedge_wave);
    PyObject *array = column >= 0 && column < 3 ? PyArray_SimpleNew(1, &count, NPY_FLOAT64) : refuse("no such column");
    if (array != NULL) {
        double *values = PyArray_DATA((PyArrayObject *)array);
        for (npy_intp index = 0; index < count; index++) {
            int16_t value, flags;
            const char *row = (const char *)waves.buf + index * sizeof(capedge_wave);
            memcpy(&value, row + column * sizeof value, sizeof value);
            memcpy(&flags, row + offsetof(capedge_wave, flags), sizeof flags);
            values[index] = value / ((flags & mask) == wanted ? divisor : Py_NAN);
        }
    }
    PyBuffer_Release(&waves);
    return array;
}

static PyMethodDef parts[] = {
    {"run_front", run_front, METH_VARARGS, NULL},
    {"measure", measure, METH_O, NULL},
    {"unpack", unpack, METH_VARARGS, NULL},
    {"make_beats", make_beats, METH_VARARGS, NULL},
    {0},
};
