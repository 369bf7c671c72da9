"""Prints statsmodels' log-likelihood of the two-state learner, for the test in src/model/learner/tests.rs."""

import numpy as np
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

RETENTION, RATE = np.diag([0.99, 0.7]), np.array([0.05, 0.25])
STATE_SD, EXECUTION_SD, BIAS, TRIALS = 0.6, 3.0, 1.0, 200

trials = np.arange(TRIALS)
angles = np.where(trials % 5 == 3, np.nan, trials / 8 + 4 * np.sin(trials))
transition = np.repeat(RETENTION[:, :, None], TRIALS, axis=2)
noise = np.repeat(STATE_SD**2 * np.eye(2)[:, :, None], TRIALS, axis=2)
intercept = np.zeros((2, TRIALS))
for trial, angle in enumerate(angles):
    if trial % 7 == 5:
        intercept[:, trial] = -RATE * 3.5
    elif trial % 7 < 5 and not np.isnan(angle):
        intercept[:, trial] = -RATE * (angle - 30)
    elif trial % 7 < 5:
        transition[:, :, trial] -= RATE[:, None]
        noise[:, :, trial] += np.outer(RATE, RATE) * EXECUTION_SD**2
        intercept[:, trial] = -RATE * (BIAS - 30)

model = KalmanFilter(k_endog=1, k_states=2, tolerance=0)
model.bind(angles)
model["design"], model["obs_intercept"], model["obs_cov"] = [[1, 1]], [BIAS], [[EXECUTION_SD**2]]
model["transition"], model["state_intercept"] = transition, intercept
model["selection"], model["state_cov"] = np.eye(2), noise
model.initialize_known(np.zeros(2), STATE_SD**2 * np.eye(2))
print(repr(float(model.loglike())))
