/* The functions of plain.py, which says what each does. Any bytes at all are safe to pass. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#define SOH '\x01'
#define TRAILER_BYTES 7
#define KEPT_TAGS 2000

typedef struct {
    char *at;
    Py_ssize_t size;
} Bytes;

static PyObject *kept_tags[KEPT_TAGS];

static int has_arguments(Py_ssize_t given, Py_ssize_t wanted) {
    if (given != wanted) PyErr_Format(PyExc_TypeError, "%zd arguments, not %zd", given, wanted);
    return given == wanted;
}

static int as_bytes(PyObject *object, Bytes *bytes) {
    return PyBytes_AsStringAndSize(object, &bytes->at, &bytes->size) == 0;
}

static int is_digit(char byte) { return byte >= '0' && byte <= '9'; }

static int starts_with(const char *at, const char *end, const char *text, Py_ssize_t size) {
    return end - at >= size && memcmp(at, text, size) == 0;
}

static unsigned sum_of(const char *at, const char *end) {
    unsigned char total = 0;
    while (at < end) total += (unsigned char)*at++;
    return total;
}

static char *put(char *to, const char *from, Py_ssize_t size) {
    return (char *)memcpy(to, from, size) + size;
}

static void put_trailer(char *to, unsigned total) {
    char trailer[] = {'1', '0', '=', '0' + total / 100, '0' + total / 10 % 10, '0' + total % 10, SOH};
    put(to, trailer, TRAILER_BYTES);
}

/* The digits, written so that they end where `end` points. */
static Bytes digits_of(unsigned long long number, char *end) {
    char *at = end;
    do *--at = '0' + number % 10; while (number /= 10);
    return (Bytes){at, end - at};
}

static PyObject *checksum(PyObject *module, PyObject *argument) {
    Bytes data;
    return as_bytes(argument, &data) ? PyLong_FromLong(sum_of(data.at, data.at + data.size)) : NULL;
}

static PyObject *sound_frame(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    Bytes data;
    if (!has_arguments(count, 3) || !as_bytes(arguments[0], &data)) return NULL;
    Py_ssize_t position = PyLong_AsSsize_t(arguments[1]);
    if (position == -1 && PyErr_Occurred()) return NULL;
    Py_ssize_t longest = PyLong_AsSsize_t(arguments[2]);
    if (longest == -1 && PyErr_Occurred()) return NULL;
    if (position < 0 || position > data.size) Py_RETURN_NONE;

    const char *start = data.at + position, *end = data.at + data.size, *at = start;
    if (!starts_with(at, end, "8=FIX", 5)) Py_RETURN_NONE;
    for (at += 5; at < end && *at != SOH && at - start < 5 + 12;) at++;
    if (!starts_with(at, end, "\x01" "9=", 3)) Py_RETURN_NONE;
    const char *digits = at += 3;
    long long length = 0;
    for (; at < end && is_digit(*at) && at - digits < 20; at++) {
        length = 10 * length + (*at - '0');
        if (length > longest || length > data.size) Py_RETURN_NONE;
    }
    if (at == digits || !starts_with(at, end, "\x01" "35=", 4)) Py_RETURN_NONE;
    if (end - at < 1 + length + TRAILER_BYTES || at[length] != SOH) Py_RETURN_NONE;
    at += 1 + length;
    char trailer[TRAILER_BYTES];
    put_trailer(trailer, sum_of(start, at));
    if (memcmp(at, trailer, TRAILER_BYTES)) Py_RETURN_NONE;
    return PyBytes_FromStringAndSize(start, at + TRAILER_BYTES - start);
}

/* Takes over the reference to `item`, which may be NULL after an error. */
static int append(PyObject *list, PyObject *item) {
    int done = item && PyList_Append(list, item) == 0;
    Py_XDECREF(item);
    return done;
}

static PyObject *cut_plain_fields(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    Bytes run;
    if (!has_arguments(count, 3) || !as_bytes(arguments[0], &run)) return NULL;
    const char *at = run.at, *end = run.at + run.size;
    while (at < end) {
        const char *digits = at, *stop;
        long tag = 0;
        for (; at < end && is_digit(*at) && at - digits < 9; at++) tag = 10 * tag + (*at - '0');
        if (at == digits || at == end || *at != '=' || !(stop = memchr(at, SOH, end - at))) {
            PyErr_SetString(PyExc_ValueError, "these are not whole fields");
            return NULL;
        }
        if (!append(arguments[1], tag < KEPT_TAGS ? Py_NewRef(kept_tags[tag]) : PyLong_FromLong(tag))
            || !append(arguments[2], PyBytes_FromStringAndSize(at + 1, stop - at - 1)))
            return NULL;
        at = stop + 1;
    }
    Py_RETURN_NONE;
}

static PyObject *first_occurrences(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    Py_ssize_t size = has_arguments(count, 2) ? PyList_Size(arguments[0]) : -1;
    PyObject *fields = size < 0 ? NULL : PyDict_New();
    /* With a tag that repeats, a second pass goes backward, so that its first value stays. */
    for (Py_ssize_t step = 0; fields && step < (PyDict_Size(fields) < size ? 2 * size : size); step++) {
        Py_ssize_t place = step < size ? step : 2 * size - 1 - step;
        PyObject *tag = PyList_GetItem(arguments[0], place);
        PyObject *value = tag ? PyList_GetItem(arguments[1], place) : NULL;
        if (!value || PyDict_SetItem(fields, tag, value) < 0) Py_CLEAR(fields);
    }
    return fields;
}

static PyObject *numbered_frame(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    Bytes version, type, header, body;
    if (!has_arguments(count, 5) || !as_bytes(arguments[0], &version) || !as_bytes(arguments[1], &type)
        || !as_bytes(arguments[3], &header) || !as_bytes(arguments[4], &body))
        return NULL;
    unsigned long long value = PyLong_AsUnsignedLongLong(arguments[2]);
    if (value == (unsigned long long)-1 && PyErr_Occurred()) return NULL;
    char number_digits[20], length_digits[20];
    Bytes number = digits_of(value, number_digits + 20);
    Py_ssize_t content = 3 + type.size + 4 + number.size + 1 + header.size + body.size;
    Bytes length = digits_of(content, length_digits + 20);
    Py_ssize_t size = 2 + version.size + 3 + length.size + 1 + content + TRAILER_BYTES;
    PyObject *frame = PyBytes_FromStringAndSize(NULL, size);
    if (!frame) return NULL;
    char *start = PyBytes_AsString(frame), *to = start;
    to = put(put(to, "8=", 2), version.at, version.size);
    to = put(put(to, "\x01" "9=", 3), length.at, length.size);
    to = put(put(to, "\x01" "35=", 4), type.at, type.size);
    to = put(put(to, "\x01" "34=", 4), number.at, number.size);
    to = put(put(put(to, "\x01", 1), header.at, header.size), body.at, body.size);
    put_trailer(to, sum_of(start, to));
    return frame;
}

#define FAST(name) {#name, (PyCFunction)(void (*)(void))name, METH_FASTCALL, NULL}

static PyMethodDef functions[] = {
    {"checksum", checksum, METH_O, NULL},
    FAST(sound_frame),
    FAST(cut_plain_fields),
    FAST(first_occurrences),
    FAST(numbered_frame),
    {NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "compiled", NULL, -1, functions};

PyMODINIT_FUNC PyInit_compiled(void) {
    for (long tag = 0; tag < KEPT_TAGS; tag++)
        if (!kept_tags[tag] && !(kept_tags[tag] = PyLong_FromLong(tag))) return NULL;
    return PyModule_Create(&definition);
}
