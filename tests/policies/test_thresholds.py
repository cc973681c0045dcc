import numpy as np

from wearsim.policies.thresholds import Rules


def test_an_action_with_two_bands_of_age_is_first_taken_in_the_younger():
    rules = Rules(np.array([0, 4]), np.array([0.0, 2, 5, 9]), np.array([0, 1, 0, 1]), 1)
    np.testing.assert_array_equal(rules.first_ages(3), [[[0, 2, np.nan]]])
