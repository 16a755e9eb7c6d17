/* Included before each C file that mypyc writes. It changes no result, only how soon it comes.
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

#undef PyObject_TypeCheck
#define PyObject_TypeCheck(value, base) pond_is_subtype(Py_TYPE(value), base)
#define PyFloat_AsDouble pond_as_double
#define PyDict_Size pond_dict_size
#define PyList_Append pond_append
#define PyObject_GetAttr(owner, name) \
    ({ static PondSlot pond_slots[POND_SLOTS]; pond_get_attribute(owner, name, pond_slots); })

#endif
