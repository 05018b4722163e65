"""What is to be scheduled? The instance, the forms that its times can have, and how kernels look them up."""

from machines.instance.instance import Instance

__all__ = ["Instance"]
