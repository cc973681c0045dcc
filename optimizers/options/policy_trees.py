import numpy as np


def near_best_trees(controller, cost, margin, width):
    return [], -np.inf
