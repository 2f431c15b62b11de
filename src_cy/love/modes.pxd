# Love modes of uniform layers over a half-space.

from libc.math cimport M_PI, NAN, atan2, cos, exp, fabs, floor, sin, sqrt

cdef enum:
    MAX_MEDIA = 128  # the layers and the half-space

ctypedef struct Medium:
    int layers
    double lowest  # the squared slowness of the half-space, and of the slowest layer: the roots lie between
    double highest
    double thickness[MAX_MEDIA]
    double square[MAX_MEDIA]  # 1 / β²
    double rigidity[MAX_MEDIA]


cdef inline void set_medium(
    Medium* m, int layers, const double* thickness, const double* vs, const double* density
) noexcept nogil:
    cdef int k
    m.layers, m.highest = layers, 0
    for k in range(layers + 1):
        m.thickness[k] = thickness[k] if k < layers else 0
        m.square[k] = 1 / (vs[k] * vs[k])
        m.rigidity[k] = density[k] * vs[k] * vs[k]
        m.highest = max(m.highest, m.square[k])
    m.lowest = m.square[layers]


cdef inline double mode_number(const Medium* m, double omega, double square) noexcept nogil:
    """A count of the modes slower than this squared slowness, as a smooth function: n at mode n.

    The wave that dies away in the half-space is carried up to the surface. Each node of its
    displacement adds one, and the angle between displacement and stress adds the fraction
    (Prüfer's method). It falls as the slowness grows, so every root can be bracketed.
    """
    cdef double u = 1, stress = m.rigidity[m.layers] * sqrt(max(square - m.lowest, 0.0)), nodes = 0
    cdef double vertical, impedance, angle, c, s, top, turns, size
    cdef int k
    for k in range(m.layers - 1, -1, -1):
        vertical = sqrt(max(fabs(m.square[k] - square), 1e-16 * square))
        impedance, angle = m.rigidity[k] * vertical, omega * m.thickness[k] * vertical
        if m.square[k] > square:
            turns = floor(angle * (1 / M_PI))
            nodes += turns
            angle -= turns * M_PI
            c, s = cos(angle), sin(angle)
            top = c * u * impedance + s * stress
            stress = (c * stress - s * u * impedance) * impedance
        else:
            s = exp(-2 * angle) if angle < 20 else 0
            c, s = 1 + s, 1 - s
            top = c * u * impedance + s * stress
            stress = (c * stress + s * u * impedance) * impedance
        # The displacement is kept positive: a change of sign is one more node.
        if top < 0:
            nodes += 1
            top, stress = -top, -stress
        u = top
        size = u + fabs(stress)
        if not 1e-50 < size < 1e50:
            u, stress = (u / size, stress / size) if size > 0 else (1.0, 0.0)
    impedance = m.rigidity[0] * sqrt(m.highest - m.lowest) * 0.5
    return nodes + atan2(u * impedance, stress) * (1 / M_PI) - 0.5


cdef inline double find_root(
    const Medium* m, double omega, int mode, double guess, double* slope, double tolerance
) noexcept nogil:
    """The mode's squared slowness, NaN past its cut-off. `slope` brings and takes the count's derivative.

    Secant steps, kept within a bracket that the count narrows; bisection where they stray.
    """
    cdef double low = m.lowest, high = m.highest, x = guess, value, last_x = 0, last_value = 0, step, trial
    cdef double last_step = 2 * (high - low), older_step = last_step
    cdef bint exists = False
    cdef int iteration
    if not high > low:
        return NAN
    if not low < x < high:
        x = 0.5 * (low + high)
    for iteration in range(200):
        value = mode_number(m, omega, x) - mode
        if value > 0:
            low, exists = x, True
        else:
            high = x
        if iteration and value != last_value:
            slope[0] = (value - last_value) / (x - last_x)
        last_x, last_value = x, value
        step = -value / slope[0] if slope[0] < 0 else 2 * (m.highest - m.lowest)
        trial = x + step
        # A step that is tiny beside a count that is not comes from the cliff of a trapped mode.
        if iteration and fabs(step) <= tolerance * x and fabs(value) < 1e-3 and trial > m.lowest:
            return trial
        if not low < trial < high or fabs(step) > 0.5 * older_step or (fabs(step) <= tolerance * x and iteration):
            if not exists:
                if not mode_number(m, omega, m.lowest) > mode:
                    return NAN
                exists = True
            trial = 0.5 * (low + high)
            if high - low <= tolerance * x:
                return trial
        older_step, last_step, x = last_step, fabs(trial - x), trial
    return x


cdef inline void dispersion(
    const Medium* m, Py_ssize_t count, const double* period, int mode, bint group, double* velocity
) noexcept nogil:
    """Phase or group velocities. Each root starts from the ones before, so neighbouring periods are quickest."""
    cdef double last = NAN, before = NAN, slope = 0, spare, guess, omega, square, above, below, trend, ratio
    cdef double tolerance = 1e-11 if group else 1e-7, apart = 1e-4
    cdef Py_ssize_t n
    for n in range(count):
        omega = 2 * M_PI / period[n]
        guess = last
        if n > 1 and before == before and period[n - 1] != period[n - 2]:
            ratio = (period[n] - period[n - 1]) / (period[n - 1] - period[n - 2])
            guess += (last - before) * min(max(ratio * period[n - 1] / period[n], -1.0), 1.0)
            if not m.lowest < guess < m.highest:
                guess = last
        square = find_root(m, omega, mode, guess, &slope, tolerance)
        before, last = last, square
        velocity[n] = 1 / sqrt(square)
        if group and square == square:
            # 1 / U = d(ω s) / dω, from the roots on either side; one-sided at the cut-off.
            spare = slope
            above = find_root(m, omega * (1 + apart), mode, square, &spare, tolerance)
            below = find_root(m, omega * (1 - apart), mode, 2 * square - above, &spare, tolerance)
            trend = (above - below) / (2 * apart) if below == below else (above - square) / apart
            velocity[n] = sqrt(square) / (square + 0.5 * trend)
