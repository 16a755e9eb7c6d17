/* Included before each C file of the library. It changes no result, only how soon it comes.
 *
 * mypyc calls into CPython for the smallest things. Each function here does the commonest case in place,
 * and leaves every other case to the function that it stands for.
 */

#include <Python.h>

#ifndef Py_GIL_DISABLED

#include <structmember.h>

static inline double pond_as_double(PyObject *number) {
    return PyFloat_CheckExact(number) ? PyFloat_AS_DOUBLE(number) : PyFloat_AsDouble(number);
}

static inline Py_ssize_t pond_dict_size(PyObject *dict) {
    return PyDict_CheckExact(dict) ? PyDict_GET_SIZE(dict) : PyDict_Size(dict);
}

static inline int pond_append(PyObject *list, PyObject *item) {
    if (!PyList_CheckExact(list) || Py_SIZE(list) >= ((PyListObject *)list)->allocated)
        return PyList_Append(list, item);
    PyList_SET_ITEM(list, Py_SIZE(list), Py_NewRef(item));
    Py_SET_SIZE(list, Py_SIZE(list) + 1);
    return 0;
}

static inline int pond_is_subtype(PyTypeObject *type, PyTypeObject *base) {
    return type == base || type->tp_base == base || PyType_IsSubtype(type, base);
}

/* Where a line of code has found a field in a slot, as those of msgspec's structs are. CPython's own
 * interpreter keeps the same. No two classes share a version, and a class that is changed loses its own. */
typedef struct {
    PyObject *name;
    unsigned int version;
    Py_ssize_t offset;
} PondSlot;

enum { POND_SLOTS = 2 }; /* for each line: most see one class, or arrivals and rewards */

static __attribute__((noinline)) PyObject *pond_find_attribute(PyObject *owner, PyObject *name, PondSlot *slots) {
    PyTypeObject *type = Py_TYPE(owner);
    for (PondSlot *slot = slots; slot < slots + POND_SLOTS; slot++) {
        if (slot->name)
            continue;
        if (type->tp_getattro != PyObject_GenericGetAttr || !PyUnicode_CheckExact(name))
            break;
        PyObject *found = _PyType_Lookup(type, name);
        if (found && Py_IS_TYPE(found, &PyMemberDescr_Type) && PyType_IsSubtype(type, PyDescr_TYPE(found))) {
            PyMemberDef *member = ((PyMemberDescrObject *)found)->d_member;
            if (member->type == T_OBJECT_EX && !(member->flags & ~READONLY) && type->tp_version_tag)
                *slot = (PondSlot){Py_NewRef(name), type->tp_version_tag, member->offset};
        }
        break;
    }
    return PyObject_GetAttr(owner, name);
}

static inline PyObject *pond_get_attribute(PyObject *owner, PyObject *name, PondSlot *slots) {
    for (PondSlot *slot = slots; slot < slots + POND_SLOTS; slot++) {
        if (slot->name == name && slot->version == Py_TYPE(owner)->tp_version_tag) {
            PyObject *value = *(PyObject **)((char *)owner + slot->offset);
            if (value)
                return Py_NewRef(value);
        }
    }
    return pond_find_attribute(owner, name, slots);
}

static inline PyObject *pond_str(PyObject *value) {
    return value && PyUnicode_CheckExact(value) ? Py_NewRef(value) : PyObject_Str(value);
}

#undef PyObject_TypeCheck
#define PyObject_TypeCheck(value, base) pond_is_subtype(Py_TYPE(value), base)
#define PyFloat_AsDouble pond_as_double
#define PyDict_Size pond_dict_size
#define PyList_Append pond_append
#define PyObject_Str pond_str
#define PyObject_GetAttr(owner, name) \
    ({ static PondSlot pond_slots[POND_SLOTS]; pond_get_attribute(owner, name, pond_slots); })

#include <CPy.h> /* mypyc's own, which must see the macros above and not the one below */

/* Errors and huge integers are rare. A compiler that does not know it copies their code into every caller. */
#define POND_RARE(function) extern __typeof__(function) function __attribute__((cold, noinline))
POND_RARE(CPy_AddTraceback);
POND_RARE(CPy_AttributeError);
POND_RARE(CPy_TypeError);
POND_RARE(CPy_TypeErrorTraceback);
POND_RARE(CPyTagged_IncRef);
POND_RARE(CPyTagged_DecRef);
POND_RARE(CPyTagged_IsEq_);
POND_RARE(CPyTagged_IsLt_);
POND_RARE(CPyTagged_Add_);
POND_RARE(CPyTagged_Subtract_);
POND_RARE(PyErr_Occurred);

/* Not in mypyc's runtime, which defines the function. From Python 3.14 on, dicts have no version. */
#if defined(POND_TRANSLATED) && PY_VERSION_HEX < 0x030E0000

/* What a line of code last found in a dict, such as a module's globals. No two dicts share a version, and
 * any change gives a dict a new one. */
typedef struct {
    PyObject *key;
    uint64_t version;
    PyObject *value; /* the dict holds it */
} PondItem;

static __attribute__((noinline)) PyObject *pond_find_item(PyObject *dict, PyObject *key, PondItem *item) {
    PyObject *value = CPyDict_GetItem(dict, key);
    if (value && PyDict_CheckExact(dict) && PyUnicode_CheckExact(key) && PyUnicode_CHECK_INTERNED(key)) {
        Py_XSETREF(item->key, Py_NewRef(key));
        item->version = ((PyDictObject *)dict)->ma_version_tag;
        item->value = value;
    }
    return value;
}

static inline PyObject *pond_get_item(PyObject *dict, PyObject *key, PondItem *item) {
    if (item->key == key && PyDict_CheckExact(dict) && item->version == ((PyDictObject *)dict)->ma_version_tag)
        return Py_NewRef(item->value);
    return pond_find_item(dict, key, item);
}

#define CPyDict_GetItem(dict, key) ({ static PondItem pond_item; pond_get_item(dict, key, &pond_item); })

#endif
#endif
