// The little of CPython's stable ABI that the bindings need. It spares users a binding library.
#pragma once

#define PY_SSIZE_T_CLEAN
#ifndef Py_LIMITED_API
#define Py_LIMITED_API 0x030A0000
#endif
#include <Python.h>

#include <cstring>
#include <exception>
#include <memory>
#include <typeinfo>
#include <vector>

namespace lane_hmm::python {

struct ErrorIsSet {};

inline PyObject* checked(PyObject* object) {
  if (!object) throw ErrorIsSet{};
  return object;
}

template <typename... Targets>
void parse(PyObject* tuple, const char* format, Targets*... targets) {
  if (!PyArg_ParseTuple(tuple, format, targets...)) throw ErrorIsSet{};
}

// Turns C++ exceptions into Python's.
template <PyObject* (*function)(PyObject*)>
PyObject* guarded(PyObject*, PyObject* arguments) {
  try {
    return function(arguments);
  } catch (const ErrorIsSet&) {
    return nullptr;
  } catch (const std::bad_alloc&) {
    return PyErr_NoMemory();
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
    return nullptr;
  }
}

template <typename T>
T& unwrap(PyObject* capsule) {
  void* pointer = PyCapsule_GetPointer(capsule, typeid(T).name());
  if (!pointer) throw ErrorIsSet{};
  return *static_cast<T*>(pointer);
}

template <typename T>
PyObject* wrap(T value) {
  const auto destroy = [](PyObject* capsule) { delete &unwrap<T>(capsule); };
  return PyCapsule_New(new T(std::move(value)), typeid(T).name(), destroy);
}

// The content of a bytes object, such as ndarray.tobytes() makes.
template <typename T>
std::vector<T> from_bytes(PyObject* bytes) {
  char* data;
  Py_ssize_t size;
  if (PyBytes_AsStringAndSize(bytes, &data, &size)) throw ErrorIsSet{};
  std::vector<T> items(size / sizeof(T));
  if (!items.empty()) std::memcpy(items.data(), data, items.size() * sizeof(T));
  return items;
}

template <typename Items, typename Convert>
PyObject* to_list(const Items& items, Convert convert) {
  std::unique_ptr<PyObject, decltype(&Py_DecRef)> list(checked(PyList_New(items.size())), Py_DecRef);
  Py_ssize_t index = 0;
  for (const auto& item : items) PyList_SetItem(list.get(), index++, checked(convert(item)));
  return list.release();
}

}  // namespace lane_hmm::python
