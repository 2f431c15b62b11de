"""Travel times in flat layers with linear gradients, batched over models."""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY, NAN, cos, log, sqrt, tan
from libc.stdint cimport int64_t

from rays cimport MAX_LAYERS, Slabs, delay, slabs_above, through

import numpy as np

cdef enum:
    NODES = 12  # rays traced through a gradient; a cubic between them errs by under 0.1 ms

cdef enum Wave:
    REFRACTED  # direct, turning in the layer, or along its top; NaN where there is none
    HEAD_LINE  # the head wave's line, also short of the critical distance
    REFLECTED  # from the layer's base
    FIRST  # the earliest wave that goes no deeper than the layer

# The rays that bottom in one layer: count is 0 if none does, and 1 for a head wave alone.
ctypedef struct Fan:
    int count
    double x[NODES]
    double t[NODES]
    double p[NODES]


cdef void trace_fan(
    Fan* fan, int layer, int layers, const double* thickness, const double* top, const double* bottom, double source
) noexcept nogil:
    cdef Slabs slabs
    cdef double h[MAX_LAYERS]
    cdef double v1[MAX_LAYERS]
    cdef double depth = 0, gradient = 0, v0 = top[layer], lowest, turning, share, x, tau, c
    cdef int k, node
    fan.count = 0
    for k in range(layer):
        h[k], v1[k] = thickness[k], bottom[k]
        depth += h[k]
    if layer < layers:
        if source >= depth + thickness[layer]:
            return
        gradient = (bottom[layer] - v0) / thickness[layer]
    # The part of the layer above a source inside it is one more slab to cross.
    h[layer] = max(source - depth, 0.0)
    v0 += gradient * h[layer]
    v1[layer] = v0
    slabs_above(&slabs, layer + 1, h, top, v1, source)
    if gradient > 0 and bottom[layer] > slabs.fastest:
        lowest = max(v0, slabs.fastest * (1 + 1e-10))
        for node in range(NODES):
            # Squares space the rays about evenly in offset.
            share = node / (NODES - 1.0)
            turning = lowest + (bottom[layer] - lowest) * share * share
            c = sqrt(max((turning - v0) * (turning + v0), 0.0))
            tau = delay(&slabs, 1 / turning, &x)
            fan.p[node] = 1 / turning
            fan.x[node] = x + 2 * c / gradient
            fan.t[node] = tau + x / turning + 2 * log((turning + c) / v0) / gradient
        fan.count = NODES
    elif v0 > slabs.fastest:
        fan.p[0] = 1 / v0
        fan.t[0] = delay(&slabs, 1 / v0, &fan.x[0])
        fan.t[0] += fan.x[0] / v0
        fan.count = 1


cdef double along_fan(const Fan* fan, double offset) noexcept nogil:
    """A ray may also run level at its deepest point, so each one bounds the time beyond its reach."""
    cdef double best = INFINITY, width, s, chord
    cdef int k
    for k in range(fan.count):
        if offset >= fan.x[k]:
            best = min(best, fan.t[k] + fan.p[k] * (offset - fan.x[k]))
            if k + 1 < fan.count and offset < fan.x[k + 1]:
                width = fan.x[k + 1] - fan.x[k]
                s = (offset - fan.x[k]) / width
                chord = (fan.t[k + 1] - fan.t[k]) / width
                best = min(best, fan.t[k] + width * s * (
                    chord + (1 - s) * ((fan.p[k] - chord) * (1 - s) - (fan.p[k + 1] - chord) * s)
                ))
    return best


cdef double upward(
    int layers, const double* thickness, const double* top, const double* bottom, double source, double offset
) noexcept nogil:
    """The wave that leaves a buried source upwards."""
    cdef Slabs slabs
    cdef double h[MAX_LAYERS]
    cdef double v1[MAX_LAYERS]
    cdef double left = source, tangent = 0
    cdef int k
    for k in range(layers + 1):
        h[k] = min(left, thickness[k]) if k < layers else left
        v1[k] = top[k] + (bottom[k] - top[k]) * h[k] / thickness[k] if k < layers and h[k] > 0 else top[k]
        left -= h[k]
    slabs_above(&slabs, layers + 1, h, top, v1, INFINITY)
    return through(&slabs, offset, &tangent)


cdef void model_times(
    int layers, const double* thickness, const double* v0, const double* v1, Py_ssize_t picks, const double* offset,
    const int64_t* wave, const int64_t* layer, Py_ssize_t stride, double source, double dip, const double* position,
    double* out,
) noexcept nogil:
    """One model's times. With a `stride` of 0, one wave and layer serve every pick."""
    cdef Fan fans[MAX_LAYERS]
    cdef bint traced[MAX_LAYERS]
    cdef double h[MAX_LAYERS]
    cdef Slabs slabs
    cdef double x, t, tangent, depth, above, critical
    cdef bint dipping
    cdef double slope = tan(dip), shortening = cos(dip)
    cdef Py_ssize_t n
    cdef int64_t kind
    cdef int k, last
    tangent, depth = 0, 0
    for k in range(layers):
        h[k], traced[k] = thickness[k], False
        depth += h[k]
    traced[layers] = False
    for n in range(picks):
        x, last = abs(offset[n]), <int> layer[n * stride]
        kind = wave[n * stride]
        dipping = (
            dip != 0 and layers > 0
            and (kind == HEAD_LINE and last == layers or kind == REFLECTED and last == layers - 1)
        )
        if dipping:  # the thickness normal to the interface, and the offset along it
            above = depth - h[layers - 1]
            h[layers - 1] = max((depth + position[n] * slope) * shortening - above, 1e-6)
            x *= shortening
        t = INFINITY
        above = 0
        if source > 0:
            for k in range(last):
                above += h[k]
        if kind == REFLECTED:
            if source < above + h[last]:
                slabs_above(&slabs, last + 1, h, v0, v1, source)
                t = through(&slabs, x, &tangent)
        elif kind == HEAD_LINE:
            slabs_above(&slabs, last, h, v0, v1, source)
            if v0[last] > slabs.fastest and source <= above:
                t = delay(&slabs, 1 / v0[last], &critical) + x / v0[last]
        else:
            for k in range(0 if kind == FIRST else last, last + 1):
                if not traced[k]:
                    trace_fan(&fans[k], k, layers, h, v0, v1, source)
                    traced[k] = True
                t = min(t, along_fan(&fans[k], x))
            if source > 0 and (last == layers or source < above + h[last]) and (
                kind == FIRST or source >= above
            ):
                t = min(t, upward(layers, h, v0, v1, source, x))
        if dipping:
            h[layers - 1] = thickness[layers - 1]
        out[n] = t if t < INFINITY else NAN


MODEL_TIMES = PyCapsule_New(<void*> model_times, "model_times", NULL)


cdef int check_models(const double[:, ::1] thickness, const double[:, ::1] top, const double[:, ::1] bottom) except -1:
    if not 0 <= thickness.shape[1] < MAX_LAYERS:
        raise ValueError(f"a model may have {MAX_LAYERS - 1} layers at most")
    if not (thickness.shape[0] == top.shape[0] == bottom.shape[0]
            and thickness.shape[1] == bottom.shape[1] == top.shape[1] - 1):
        raise ValueError("thickness and bottom must be (models, layers), and top (models, layers + 1)")
    return <int> thickness.shape[1]


def times(
    const double[:, ::1] thickness not None,
    const double[:, ::1] top not None,
    const double[:, ::1] bottom not None,
    const double[::1] offset not None,
    const int64_t[::1] wave not None,
    const int64_t[::1] layer not None,
    double source,
    const double[::1] dip not None,
    const double[::1] position not None,
):
    """The time of each pick in each model -> (models, picks); NaN where the wave does not exist.

    Layers count from 0, and the last column of `top` is the half-space. With a dip (radians, one
    a model) the deepest layer is thicker by position × tan(dip) for the waves that reach its
    base, `position` being each pick's midpoint. That is exact for one uniform layer.
    """
    cdef int layers = check_models(thickness, top, bottom)
    cdef Py_ssize_t models = top.shape[0], picks = offset.shape[0], m, n
    if not (picks == wave.shape[0] == layer.shape[0] == position.shape[0] and dip.shape[0] == models):
        raise ValueError("offset, wave, layer and position need one value a pick, and dip one a model")
    for n in range(picks):
        if not (REFRACTED <= wave[n] <= FIRST and 0 <= layer[n] <= layers - (wave[n] == REFLECTED)):
            raise ValueError(f"pick {n} names a wave or a layer that the models do not have")
    result = np.empty((models, picks))
    cdef double[:, ::1] out = result
    with nogil:
        for m in range(models if picks else 0):
            model_times(
                layers, &thickness[m, 0] if layers else NULL, &top[m, 0], &bottom[m, 0] if layers else NULL, picks,
                &offset[0], &wave[0], &layer[0], 1, source, dip[m], &position[0], &out[m, 0],
            )
    return result


def head_waves(
    const double[:, ::1] thickness not None, const double[:, ::1] top not None,
    const double[:, ::1] bottom not None, double source,
):
    """Intercept time and critical distance of the head wave along each layer's top, both (models, layers + 1).

    NaN for a layer that is no faster than one above it, or that lies above the source.
    """
    cdef int layers = check_models(thickness, top, bottom), k
    intercepts, distances = np.full((2, top.shape[0], layers + 1), np.nan)
    cdef double[:, ::1] tau = intercepts, x = distances
    cdef Slabs slabs
    cdef Py_ssize_t m
    cdef double depth
    with nogil:
        for m in range(top.shape[0]):
            depth = 0
            if source <= 0:
                tau[m, 0] = x[m, 0] = 0
            for k in range(1, layers + 1):
                depth += thickness[m, k - 1]
                slabs_above(&slabs, k, &thickness[m, 0], &top[m, 0], &bottom[m, 0], source)
                if top[m, k] > slabs.fastest and source <= depth:
                    tau[m, k] = delay(&slabs, 1 / top[m, k], &x[m, k])
    return intercepts, distances
