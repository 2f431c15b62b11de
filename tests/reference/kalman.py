"""The Kalman filter with full matrices, as the textbooks write it."""

import numpy as np


def distances(trace, coefficients, dt, q_coefficient, q_rate, r, coefficient_variance):
    m = len(coefficients)
    transition = np.eye(2 * m) + dt * np.eye(2 * m, k=m)
    drift = np.diag([q_coefficient] * m + [q_rate] * m)
    state, covariance = np.r_[coefficients, np.zeros(m)], np.diag([coefficient_variance] * m + [q_rate] * m)
    out = np.zeros(len(trace))
    for k in range(m, len(trace)):
        state, covariance = transition @ state, transition @ covariance @ transition.T + drift
        h = np.r_[trace[k - m : k][::-1], np.zeros(m)]
        innovation, variance = trace[k] - h @ state, r + h @ covariance @ h
        gain = covariance @ h / variance
        state, covariance = state + gain * innovation, covariance - np.outer(gain, h @ covariance)
        out[k] = innovation**2 / variance
    return out
