/* The functions of plain.py, which says what each does. Any bytes at all are safe to pass. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#define SOH '\x01'
#define TRAILER_BYTES 7
#define KEPT_TAGS 2000
#define FAST(name) {#name, (PyCFunction)(void (*)(void))name, METH_FASTCALL, NULL}

enum { NEVER, DIGITS, DECIMAL, CHARACTER, DATE, TIMESTAMP };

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

static Py_ssize_t count_digits(const char *at, const char *end) {
    const char *start = at;
    while (at < end && is_digit(*at)) at++;
    return at - start;
}

/* Whether the two bytes are a number within these bounds. */
static int within(const char *at, int lowest, int highest) {
    int number = 10 * (at[0] - '0') + at[1] - '0';
    return is_digit(at[0]) && is_digit(at[1]) && lowest <= number && number <= highest;
}

static int is_date(const char *at) {
    return within(at, 0, 99) && within(at + 2, 0, 99) && within(at + 4, 1, 12) && within(at + 6, 1, 31);
}

/* Whether there is nothing, or a point and so many digits. */
static int is_fraction(const char *at, const char *end, int fewest, int most) {
    Py_ssize_t size = end - at - 1;
    return at == end || (*at == '.' && fewest <= size && size <= most && count_digits(at + 1, end) == size);
}

static int has_format(long format, const char *at, const char *end) {
    Py_ssize_t size = end - at, digits = count_digits(at, end);
    switch (format) {
    case DIGITS: return digits == size && size <= 20;
    case DECIMAL: return 1 <= digits && digits <= 20 && is_fraction(at + digits, end, 0, 20);
    case CHARACTER: return size == 1;
    case DATE: return size == 8 && is_date(at);
    case TIMESTAMP:
        return size >= 17 && is_date(at) && at[8] == '-' && within(at + 9, 0, 23) && at[11] == ':'
            && within(at + 12, 0, 59) && at[14] == ':' && within(at + 15, 0, 60)
            && is_fraction(at + 17, end, 1, 12);
    default: return 0;
    }
}

/* 1 if the value is allowed for the tag, 0 if not, -1 after an error. */
static int is_allowed(PyObject *formats, PyObject *tag, PyObject *value, const char *at, const char *end) {
    PyObject *allowed = PyDict_GetItemWithError(formats, tag);
    if (!allowed) return PyErr_Occurred() ? -1 : 1;
    if (!PyLong_Check(allowed)) return PySet_Contains(allowed, value);
    long format = PyLong_AsLong(allowed);
    return format == -1 && PyErr_Occurred() ? -1 : has_format(format, at, end);
}

static PyObject *cut(PyObject *formats, PyObject *const *arguments, Py_ssize_t count) {
    Bytes raw;
    if (!has_arguments(count, 4) || !as_bytes(arguments[0], &raw)) return NULL;
    Py_ssize_t position = PyLong_AsSsize_t(arguments[1]);
    if (position == -1 && PyErr_Occurred()) return NULL;
    const char *end = raw.at + raw.size;
    while (0 <= position && position < raw.size && raw.at[position] != '0') {
        const char *digits = raw.at + position, *at = digits, *stop;
        long number = 0;
        for (; at < end && is_digit(*at) && at - digits < 9; at++) number = 10 * number + (*at - '0');
        if (at == digits || at == end || *at++ != '=') break;
        for (stop = at; stop < end && *stop != SOH && *stop != '=';) stop++;
        if (stop == at || stop == end || *stop != SOH) break;
        PyObject *tag = number < KEPT_TAGS ? Py_NewRef(kept_tags[number]) : PyLong_FromLong(number);
        PyObject *value = tag ? PyBytes_FromStringAndSize(at, stop - at) : NULL;
        int verdict = value ? is_allowed(formats, tag, value, at, stop) : -1;
        if (verdict > 0 && (PyList_Append(arguments[2], tag) || PyList_Append(arguments[3], value)))
            verdict = -1;
        Py_XDECREF(tag);
        Py_XDECREF(value);
        if (verdict < 0) return NULL;
        if (!verdict) break;
        position = stop + 1 - raw.at;
    }
    return PyLong_FromSsize_t(position);
}

static PyObject *field_cutter(PyObject *module, PyObject *formats) {
    static PyMethodDef definition = FAST(cut);
    return PyCFunction_New(&definition, formats);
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

static PyObject *scaled_number(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    Bytes value;
    if (!has_arguments(count, 3)) return NULL;
    if (arguments[0] == Py_None) Py_RETURN_NONE;
    long digits = PyLong_AsLong(arguments[1]), decimals = PyLong_AsLong(arguments[2]);
    if (PyErr_Occurred() || !as_bytes(arguments[0], &value)) return NULL;
    const char *at = value.at, *end = at + value.size;
    Py_ssize_t whole = count_digits(at, end);
    if (whole < 1 || whole > digits || digits > 18 || decimals > 18 - digits) Py_RETURN_NONE;
    long long number = 0;
    while (whole--) number = 10 * number + (*at++ - '0');
    if (at < end && *at++ != '.') Py_RETURN_NONE;
    while (decimals-- > 0) number = 10 * number + (at < end && is_digit(*at) ? *at++ - '0' : 0);
    while (at < end && *at == '0') at++;
    return at == end ? PyLong_FromLongLong(number) : Py_NewRef(Py_None);
}

static PyObject *decimal_text(PyObject *module, PyObject *argument) {
    long long scaled = PyLong_AsLongLong(argument);
    if (scaled == -1 && PyErr_Occurred()) return NULL;
    unsigned long long size = scaled < 0 ? -(unsigned long long)scaled : (unsigned long long)scaled;
    char text[32], *end = text + sizeof text, *point = end - 9;
    digits_of(100000000 + size % 100000000, end); /* Its leading 1 becomes the point. */
    *point = '.';
    char *start = digits_of(size / 100000000, point).at;
    if (scaled < 0) *--start = '-';
    while (end[-1] == '0') end--;
    return PyBytes_FromStringAndSize(start, (end - 1 == point ? point : end) - start);
}

/* Whatever is unusual, such as a long result or a negative number, is left to Python's `%`. */
static PyObject *filled_in(PyObject *module, PyObject *const *arguments, Py_ssize_t count) {
    Bytes template, part;
    if (!has_arguments(count, 2) || !as_bytes(arguments[0], &template)) return NULL;
    Py_ssize_t values = PyTuple_Size(arguments[1]), used = 0;
    if (values < 0) return NULL;
    char result[4096], digits[20], *to = result;
    const char *at = template.at, *end = at + template.size;
    Py_ssize_t room = (Py_ssize_t)sizeof result - template.size;
    while (at < end && room >= 0) {
        if (*at != '%') {
            *to++ = *at++;
            continue;
        }
        if (used == values || end - at < 2) break;
        PyObject *value = PyTuple_GetItem(arguments[1], used++);
        if (at[1] == 'b' && PyBytes_CheckExact(value)) {
            as_bytes(value, &part);
        } else if (at[1] == 'd' && PyLong_CheckExact(value)) {
            int overflow;
            long long number = PyLong_AsLongLongAndOverflow(value, &overflow);
            if (number < 0) break;
            part = digits_of(number, digits + sizeof digits);
        } else {
            break;
        }
        if ((room -= part.size) < 0) break;
        to = put(to, part.at, part.size);
        at += 2;
    }
    if (at < end || used < values) return PyNumber_Remainder(arguments[0], arguments[1]);
    return PyBytes_FromStringAndSize(result, to - result);
}

static PyMethodDef functions[] = {
    {"checksum", checksum, METH_O, NULL},
    FAST(sound_frame),
    {"field_cutter", field_cutter, METH_O, NULL},
    FAST(first_occurrences),
    FAST(numbered_frame),
    FAST(scaled_number),
    {"decimal_text", decimal_text, METH_O, NULL},
    FAST(filled_in),
    {NULL},
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "compiled", NULL, -1, functions};

PyMODINIT_FUNC PyInit_compiled(void) {
    for (long tag = 0; tag < KEPT_TAGS; tag++)
        if (!kept_tags[tag] && !(kept_tags[tag] = PyLong_FromLong(tag))) return NULL;
    return PyModule_Create(&definition);
}
