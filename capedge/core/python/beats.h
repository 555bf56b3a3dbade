/* Makes Beat objects from the path's rows. The twin of analysis/beats.py, whose tables say where each field
 * comes from. Included by path_module.c. */

enum { ROW_WORDS = sizeof(beat_row) / sizeof(int16_t), MAX_FIELDS = 64 };
enum { TIME, DURATION, OK, REASON, HEART_RATE, CENTRAL_PP, SOURCE, AGE, OWN_FIELDS };

typedef struct {
    PyTypeObject *type;
    PyObject *reasons, *slots;
    Py_ssize_t measure_count, flag_count;
    struct {
        int column, steps, in_mmhg;
    } measures[MAX_FIELDS];
    long bits[MAX_FIELDS];
} beat_layout;

/* A calibration's source, and its time or None. */
typedef struct {
    PyObject *source, *time_s;
} calibration;

static int read_layout(PyObject *given, void *to) {
    beat_layout *layout = to;
    PyObject *measures, *bits;
    if (!PyArg_ParseTuple(given, "O!O!O!O!O!", &PyType_Type, &layout->type, &PyTuple_Type, &layout->slots,
                          &PyTuple_Type, &layout->reasons, &PyTuple_Type, &measures, &PyTuple_Type, &bits)) {
        return false;
    }
    layout->measure_count = PyTuple_GET_SIZE(measures);
    layout->flag_count = PyTuple_GET_SIZE(bits);
    const Py_ssize_t count = OWN_FIELDS + layout->measure_count + layout->flag_count;
    bool sound = count <= MAX_FIELDS && count == PyTuple_GET_SIZE(layout->slots);
    for (Py_ssize_t n = 0; sound && n < count; n++) {
        sound = Py_IS_TYPE(PyTuple_GET_ITEM(layout->slots, n), &PyMemberDescr_Type);
    }
    for (Py_ssize_t n = 0; sound && n < layout->measure_count; n++) {
        sound = PyArg_ParseTuple(PyTuple_GET_ITEM(measures, n), "iip", &layout->measures[n].column,
                                 &layout->measures[n].steps, &layout->measures[n].in_mmhg) &&
                (unsigned)layout->measures[n].column < ROW_WORDS;
    }
    for (Py_ssize_t n = 0; sound && n < layout->flag_count; n++) {
        sound = (layout->bits[n] = PyLong_AsLong(PyTuple_GET_ITEM(bits, n))) > 0;
    }
    return sound || refuse("the layout does not describe a beat");
}

static PyObject *float_or_none(bool known, double value) {
    return known ? PyFloat_FromDouble(value) : Py_NewRef(Py_None);
}

static PyObject *bool_of(bool value) { return Py_NewRef(value ? Py_True : Py_False); }

static PyObject *age_of(const calibration *from, double time_s) {
    if (from->time_s == Py_None) return Py_NewRef(Py_None);
    const double made_s = PyFloat_AsDouble(from->time_s);
    if (made_s == -1 && PyErr_Occurred()) return NULL;
    return PyFloat_FromDouble(rint(10 * (time_s > made_s ? time_s - made_s : 0)) / 10);
}

/* New references, in the order of the layout's slots. Any of them may be NULL, with an error set. */
static void make_fields(const beat_layout *layout, const beat_row *row, long long start, const calibration *from,
                        PyObject **fields) {
    const capedge_beat *beat = &row->beat;
    const bool good = beat->verdict == CAPEDGE_GOOD, in_mmhg = good && beat->flags & CAPEDGE_CALIBRATED;
    const bool has_rate = (good || beat->verdict == CAPEDGE_FILTERED) && beat->length > 0;
    const double time_s = (double)start / CAPEDGE_RATE_HZ;
    fields[TIME] = PyFloat_FromDouble(time_s);
    fields[DURATION] = PyFloat_FromDouble((double)beat->length / CAPEDGE_RATE_HZ);
    fields[OK] = bool_of(good);
    fields[REASON] = Py_XNewRef(PyTuple_GetItem(layout->reasons, beat->verdict));
    fields[HEART_RATE] = float_or_none(has_rate, has_rate ? rint(6000.0 * CAPEDGE_RATE_HZ / beat->length) / 100 : 0);
    fields[CENTRAL_PP] = float_or_none(in_mmhg, (beat->central_sbp - beat->central_dbp) / 100.0);
    fields[SOURCE] = Py_NewRef(from->source);
    fields[AGE] = age_of(from, time_s);
    fields += OWN_FIELDS;
    int16_t words[ROW_WORDS];
    memcpy(words, row, sizeof words);
    for (Py_ssize_t n = 0; n < layout->measure_count; n++) {
        const int16_t steps = words[layout->measures[n].column];
        const bool known = steps != CAPEDGE_UNKNOWN && (layout->measures[n].in_mmhg ? in_mmhg : good);
        *fields++ = float_or_none(known, (double)steps / layout->measures[n].steps);
    }
    for (Py_ssize_t n = 0; n < layout->flag_count; n++) *fields++ = bool_of(beat->flags & layout->bits[n]);
}

static PyObject *make_beat(const beat_layout *layout, const beat_row *row, long long start, const calibration *from) {
    PyObject *fields[MAX_FIELDS], *beat = layout->type->tp_alloc(layout->type, 0);
    if (beat == NULL) return NULL;
    /* It holds only numbers and words, so the garbage collector need never walk through a day of beats. */
    if (PyObject_IS_GC(beat)) PyObject_GC_UnTrack(beat);
    make_fields(layout, row, start, from, fields);
    bool filled = true;
    for (Py_ssize_t n = 0; n < PyTuple_GET_SIZE(layout->slots); n++) {
        PyObject *slot = PyTuple_GET_ITEM(layout->slots, n);
        filled = filled && fields[n] != NULL && PyMemberDescr_Type.tp_descr_set(slot, beat, fields[n]) == 0;
        Py_XDECREF(fields[n]);
    }
    if (!filled) Py_CLEAR(beat);
    return beat;
}

static PyObject *make_beats(PyObject *Py_UNUSED(module), PyObject *args) {
    beat_layout layout;
    Py_buffer given;
    long long start;
    calibration first, rest;
    if (!PyArg_ParseTuple(args, "O&y*L(OO)(OO)", read_layout, &layout, &given, &start, &first.source, &first.time_s,
                          &rest.source, &rest.time_s)) {
        return NULL;
    }
    const Py_ssize_t count = given.len / (Py_ssize_t)sizeof(beat_row);
    PyObject *beats = PyList_New(count);
    for (Py_ssize_t n = 0; beats != NULL && n < count; n++) {
        beat_row row;
        memcpy(&row, (const char *)given.buf + n * sizeof row, sizeof row);
        PyObject *beat = make_beat(&layout, &row, start, n ? &rest : &first);
        if (beat == NULL || PyList_SetItem(beats, n, beat) < 0) Py_CLEAR(beats);
        start += row.beat.length;
    }
    PyBuffer_Release(&given);
    return beats;
}
