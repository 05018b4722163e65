"""Checking that an assignment fits an instance."""

import numpy as np
from numpy.typing import ArrayLike

from machines.arrays import Ints, first_true
from machines.errors import InputError
from machines.instance.instance import Instance, job_label, machine_label
from machines.instance.labels import in_order


def check_partial(instance: Instance, assignment: ArrayLike) -> Ints:
    """`assignment` as an array, if it puts each job on a machine that can run it, or at -1 on none."""
    where = np.asarray(in_order("the assignment", assignment, "job", instance.jobs, instance.job_names))
    if where.shape == (instance.jobs,) and where.dtype.kind in "iu":
        check_assignment(
            instance, np.where(where == -1, instance._form.fastest(), where) if (where == -1).any() else where
        )
        return where.astype(np.int64)
    return check_assignment(instance, where)


def check_assignment(instance: Instance, assignment: ArrayLike, what: str = "assignment") -> Ints:
    """`assignment` as an array, if it puts every job on a machine that can run it."""
    where = np.asarray(in_order(what, assignment, "job", instance.jobs, instance.job_names))
    if where.shape != (instance.jobs,):
        raise InputError(f"{what} lists {where.size} machines for {instance.jobs} jobs")
    if where.dtype.kind not in "iu":
        raise InputError(f"{what} must list machine numbers from 0 to {instance.machines - 1}")
    if (job := first_true((where < 0) | (where >= instance.machines))) is not None:
        raise InputError(
            f"{what} puts {job_label(instance, job)} on machine {where[job]}, "
            f"but machines count from 0 to {instance.machines - 1}"
        )
    if (job := first_true(np.isinf(instance._form[np.arange(instance.jobs), where]))) is not None:
        raise InputError(
            f"{what} puts {job_label(instance, job)} on {machine_label(instance, where[job])}, a forbidden pair"
        )
    return where.astype(np.int64)
