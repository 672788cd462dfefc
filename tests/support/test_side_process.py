import os

from bdarma_ops.support.side_process import aside, can_work_aside, forks_allowed


def test_work_goes_aside_only_where_allowed_and_comes_back_if_that_process_dies():
    here = os.getpid()
    with aside(os.getpid) as result:
        assert result() == here
    with forks_allowed():
        with aside(os.getpid) as result:
            assert (result() != here) == can_work_aside()
        with aside(lambda: "done" if os.getpid() == here else os._exit(1)) as result:
            assert result() == "done"
