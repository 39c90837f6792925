# NumPy arrays as the C core takes them.

cdef cnp.ndarray new_array(int kind, int ndim, size_t rows, size_t columns=0):
    cdef cnp.npy_intp[2] shape = [<cnp.npy_intp> rows, <cnp.npy_intp> columns]
    return cnp.PyArray_SimpleNew(ndim, shape, kind)


cdef inline bint is_plain_array(given, int kind) noexcept:
    return (
        cnp.PyArray_CheckExact(given)
        and cnp.PyArray_TYPE(<cnp.ndarray> given) == kind
        and cnp.PyArray_ISCARRAY_RO(<cnp.ndarray> given)
    )


cdef cnp.ndarray as_array(given, int kind, int ndim):
    return cnp.PyArray_FROMANY(given, kind, ndim, ndim, cnp.NPY_ARRAY_IN_ARRAY)


cdef cnp.ndarray as_rows(given, size_t width):
    cdef cnp.ndarray rows = as_array(given, cnp.NPY_DOUBLE, 2)
    if <size_t> rows.shape[1] != width:
        raise ValueError(f"a point needs {width} coordinates, not {rows.shape[1]}")
    return rows


cdef cnp.ndarray one_each(given, size_t count, str what):
    cdef cnp.ndarray numbers = as_array(given, cnp.NPY_DOUBLE, 1)
    if <size_t> numbers.shape[0] != count:
        raise ValueError(f"expected {count} {what}, one per point, but got {numbers.shape[0]}")
    return numbers


cdef inline double *doubles(cnp.ndarray array) noexcept:
    return NULL if array is None else <double *> cnp.PyArray_DATA(array)


cdef inline int64_t *integers(cnp.ndarray array) noexcept:
    return <int64_t *> cnp.PyArray_DATA(array)
