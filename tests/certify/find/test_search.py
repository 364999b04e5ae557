import numpy as np

import workbench as wb


def test_forty_tied_optima_are_proved_within_the_default_budget():
    array = np.full((40,) * 4, 0.1)
    np.fill_diagonal(array, -0.9)
    assert wb.smallest_eigenpair(array).status == wb.Status.CERTIFIED
