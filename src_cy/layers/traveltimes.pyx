# Built once for each instruction set.
"""Travel times in flat layers with linear gradients, batched over models."""

from cpython.pycapsule cimport PyCapsule_New
from libc.math cimport INFINITY, NAN, cos, tan
from libc.stdint cimport int64_t

from lanes cimport LANES, any_lane, choose, lanes, larger, less, load, load_some, magnitude, root, smaller, splat, store
from rays cimport MAX_LAYERS, Slabs, delay, log_ratio, slabs_above, through

import numpy as np

cdef enum:
    NODES = 12  # rays traced through a gradient; a cubic between them errs by under 0.1 ms
    ROOM = 16  # for them, in whole vectors

cdef enum Wave:
    REFRACTED  # direct, turning in the layer, or along its top; NaN where there is none
    HEAD_LINE  # the head wave's line, also short of the critical distance
    REFLECTED  # from the layer's base
    FIRST  # the earliest wave that goes no deeper than the layer

# Where the rays turn, as shares of a gradient's range. Squares space them about evenly in offset.
cdef double SHARES[ROOM]
SHARES[:] = [min(node / (NODES - 1.0), 1) ** 2 for node in range(ROOM)]

# The rays that bottom in one layer: count is 0 if none does, and 1 for a head wave alone.
ctypedef struct Fan:
    int count
    double x[ROOM]
    double t[ROOM]
    double p[ROOM]


cdef void trace_fan(
    Fan* fan, int layer, int layers, const double* thickness, const double* top, const double* bottom, double source
) noexcept nogil:
    cdef Slabs slabs
    cdef double h[MAX_LAYERS]
    cdef double v1[MAX_LAYERS]
    cdef double depth = 0, gradient = 0, v0 = top[layer], lowest
    cdef lanes turning, x, tau, c, p, growth
    cdef int k, part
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
        for part in range((NODES + LANES - 1) // LANES):
            turning = lowest + (bottom[layer] - lowest) * load(&SHARES[part * LANES])
            p = 1 / turning
            c = root(larger((turning - v0) * (turning + v0), splat(0)))
            growth = (turning - v0 + c) * (1 / v0)
            tau = delay(&slabs, p, &x)
            store(&fan.p[part * LANES], p)
            store(&fan.x[part * LANES], x + c * (2 / gradient))
            store(&fan.t[part * LANES], tau + x * p + growth * log_ratio(growth) * (2 / gradient))
        fan.count = NODES
    elif v0 > slabs.fastest:
        tau = delay(&slabs, splat(1 / v0), &x)
        store(fan.p, splat(1 / v0))
        store(fan.x, x)
        store(fan.t, tau + x * (1 / v0))
        fan.count = 1


cdef lanes along_fan(const Fan* fan, lanes offset) noexcept nogil:
    """A ray may also run level at its deepest point, so each one bounds the time beyond its reach."""
    cdef lanes best = splat(INFINITY), beyond, s, t
    cdef double inverse, chord
    cdef int k
    for k in range(fan.count):
        beyond = offset - fan.x[k]
        if not any_lane(~less(beyond, splat(0))):
            continue
        t = fan.t[k] + fan.p[k] * beyond
        if k + 1 < fan.count and fan.x[k + 1] > fan.x[k] and any_lane(less(offset, splat(fan.x[k + 1]))):
            inverse = 1 / (fan.x[k + 1] - fan.x[k])
            chord, s = (fan.t[k + 1] - fan.t[k]) * inverse, beyond * inverse
            s = fan.t[k] + beyond * (chord + (1 - s) * ((fan.p[k] - chord) * (1 - s) - (fan.p[k + 1] - chord) * s))
            t = choose(less(offset, splat(fan.x[k + 1])), smaller(t, s), t)
        best = choose(less(beyond, splat(0)), best, smaller(best, t))
    return best


cdef lanes upward(
    int layers, const double* thickness, const double* top, const double* bottom, double source, lanes offset
) noexcept nogil:
    """The wave that leaves a buried source upwards."""
    cdef Slabs slabs
    cdef double h[MAX_LAYERS]
    cdef double v1[MAX_LAYERS]
    cdef double left = source
    cdef int k
    for k in range(layers + 1):
        h[k] = min(left, thickness[k]) if k < layers else left
        v1[k] = top[k] + (bottom[k] - top[k]) * h[k] / thickness[k] if k < layers and h[k] > 0 else top[k]
        left -= h[k]
    slabs_above(&slabs, layers + 1, h, top, v1, INFINITY)
    return through(&slabs, offset)


cdef void model_times(
    int layers, const double* thickness, const double* v0, const double* v1, Py_ssize_t picks, const double* offset,
    const int64_t* wave, const int64_t* layer, Py_ssize_t stride, double source, double dip, const double* position,
    double* out,
) noexcept nogil:
    """One model's times. With a `stride` of 0, one wave and layer serve every pick."""
    cdef Fan fans[MAX_LAYERS]
    cdef bint traced[MAX_LAYERS]
    cdef double depth[MAX_LAYERS + 1]  # of each layer's top
    cdef double found[8]
    cdef Slabs slabs
    cdef lanes x, t, critical
    cdef double slope = tan(dip), shortening = cos(dip)
    cdef Py_ssize_t n = 0, count
    cdef int64_t kind
    cdef int k, last, crossed
    depth[0] = 0
    for k in range(layers + 1):
        depth[k + 1], traced[k] = depth[k] + thickness[k] if k < layers else INFINITY, False
    while n < picks:
        # As many picks of one wave as lie together and fit a vector.
        kind, last, count = wave[n * stride], <int> layer[n * stride], 1
        while count < min(<Py_ssize_t> LANES, picks - n) and (
            wave[(n + count) * stride] == kind and layer[(n + count) * stride] == last
        ):
            count += 1
        x, t = magnitude(load_some(offset + n, count)), splat(INFINITY)
        if kind == REFLECTED or kind == HEAD_LINE:
            crossed = last + (kind == REFLECTED)
            slabs_above(&slabs, crossed, thickness, v0, v1, source)
            if dip != 0 and crossed == layers and slabs.count:
                # The thickness normal to the interface, and the offset along it.
                slabs.path[slabs.count - 1] = 2 * larger(
                    (depth[layers] + load_some(position + n, count) * slope) * shortening - depth[layers - 1],
                    splat(1e-6),
                )
                x *= shortening
            if kind == REFLECTED and source < depth[crossed]:
                t = through(&slabs, x)
            elif kind == HEAD_LINE and v0[last] > slabs.fastest and source <= depth[last]:
                t = delay(&slabs, splat(1 / v0[last]), &critical) + x * (1 / v0[last])
        else:
            for k in range(0 if kind == FIRST else last, last + 1):
                if not traced[k]:
                    trace_fan(&fans[k], k, layers, thickness, v0, v1, source)
                    traced[k] = True
                t = smaller(t, along_fan(&fans[k], x))
            if 0 < source < depth[last + 1] and (kind == FIRST or source >= depth[last]):
                t = smaller(t, upward(layers, thickness, v0, v1, source, x))
        store(found, choose(less(t, splat(INFINITY)), t, splat(NAN)))
        for k in range(count):
            out[n + k] = found[k]
        n += count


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
    base, `position` being each pick's midpoint. That is exact for one uniform layer. The source
    must then be at the surface.
    """
    cdef int layers = check_models(thickness, top, bottom)
    cdef Py_ssize_t models = top.shape[0], picks = offset.shape[0], m, n
    if not (picks == wave.shape[0] == layer.shape[0] == position.shape[0] and dip.shape[0] == models):
        raise ValueError("offset, wave, layer and position need one value a pick, and dip one a model")
    if source > 0 and np.any(dip):
        raise ValueError("a dip needs the source at the surface")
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
    cdef lanes intercept, critical
    with nogil:
        for m in range(top.shape[0]):
            depth = 0
            if source <= 0:
                tau[m, 0] = x[m, 0] = 0
            for k in range(1, layers + 1):
                depth += thickness[m, k - 1]
                slabs_above(&slabs, k, &thickness[m, 0], &top[m, 0], &bottom[m, 0], source)
                if top[m, k] > slabs.fastest and source <= depth:
                    intercept = delay(&slabs, splat(1 / top[m, k]), &critical)
                    tau[m, k], x[m, k] = (<double*> &intercept)[0], (<double*> &critical)[0]
    return intercepts, distances
