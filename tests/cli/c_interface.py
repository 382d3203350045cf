"""libbcdnet_predict, through ctypes."""

import ctypes

import numpy as np

from harness import BUILD

LIBRARY = BUILD / "libbcdnet_predict.so"


class Model:
    def __init__(self, path):
        self.library = ctypes.CDLL(str(LIBRARY))
        self.library.bcdnet_open.restype = ctypes.c_void_p
        error = ctypes.create_string_buffer(500)
        handle = self.library.bcdnet_open(str(path).encode(), error, ctypes.c_size_t(len(error)))
        if handle is None:
            raise ValueError(error.value.decode())
        self.handle = ctypes.c_void_p(handle)
        self.outputs = self.library.bcdnet_outputs(self.handle)

    def call(self, function, x, shape):
        """The status, the outputs, and the function's other result."""
        x, y, other = np.array(x, float), np.empty(self.outputs), np.empty(shape)
        assert len(x) == self.library.bcdnet_inputs(self.handle)
        return function(self.handle, x.ctypes, y.ctypes, other.ctypes), y, other

    def predict(self, x):
        return self.call(self.library.bcdnet_predict, x, self.outputs)

    def predict_many(self, x):
        """The count of failures, and the outputs in x's own type."""
        x = np.ascontiguousarray(x)
        y = np.empty((len(x), self.outputs), x.dtype)
        function = getattr(self.library, "bcdnet_predict_many" + "_f32" * (x.dtype == np.float32))
        function.restype = ctypes.c_size_t
        return function(self.handle, ctypes.c_size_t(len(x)), x.ctypes, y.ctypes), y

    def jacobian(self, x):
        return self.call(self.library.bcdnet_jacobian, x, (self.outputs, len(x)))

    def explain(self, x):
        x, reason = np.array(x, float), ctypes.create_string_buffer(500)
        self.library.bcdnet_explain(self.handle, x.ctypes, reason, ctypes.c_size_t(len(reason)))
        return reason.value.decode()

    def interval(self, x, level):
        """The status; and the outputs, lower bounds and upper bounds."""
        x, results = np.array(x, float), np.empty((3, self.outputs))
        pointers = [row.ctypes for row in results]
        level = ctypes.c_double(level)
        return self.library.bcdnet_interval(self.handle, x.ctypes, level, *pointers), results

    def outside(self, x):
        x = np.array(x, float)
        return self.library.bcdnet_outside(self.handle, x.ctypes)
