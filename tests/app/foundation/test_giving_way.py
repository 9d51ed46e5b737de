import gc
import sys

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from app.foundation.api.giving_way import giving_way, keep_blas_to_one_core


def test_threads_switch_sooner_during_a_step_and_as_before_after_one_that_fails():
    keep_blas_to_one_core.cache_clear()
    usual = sys.getswitchinterval()
    with threadpool_limits(2, "blas"), giving_way():
        assert sys.getswitchinterval() < usual / 10
        assert 1 in [pool["num_threads"] for pool in threadpool_info()]
    with pytest.raises(ZeroDivisionError), giving_way():
        divmod(1, 0)
    assert sys.getswitchinterval() == usual
    assert gc.isenabled()
