"""``[compute]``: where heavy work runs."""

from typing import Literal, Self

from pydantic import Field, model_validator

from liptp_assets.settings.section import Section

WORD = r"^\w[\w.,:@/+-]*$"
"""These values are written into job scripts, where anything else could be read as a command."""


class ComputeSettings(Section):
    """Where heavy work runs. It has no effect on the results."""

    backend: Literal["local", "dask", "slurm", "lsf"] = "local"
    """`local` is this machine, `dask` a running scheduler; `slurm` and `lsf` submit jobs."""
    scheduler_address: str | None = Field(None, min_length=1)
    """For `dask`: the scheduler, as in `tcp://HOST:8786`."""
    wait_s: float = Field(600.0, gt=0)
    """Give up after this many seconds without any worker."""
    workers: int = Field(4, ge=1)
    """Number of jobs. Each is one worker on one core."""
    worker_memory_gb: float = Field(4.0, gt=0)
    """Memory of each job."""
    walltime_min: int = Field(60, ge=1)
    """Time limit of each job, in minutes."""
    queue: str | None = Field(None, pattern=WORD)
    """The Slurm partition or LSF queue. By default the cluster chooses."""
    account: str | None = Field(None, pattern=WORD)
    """The Slurm account or LSF project to charge."""
    interface: str | None = Field(None, pattern=WORD)
    """The network interface between this machine and the nodes, such as `ib0`."""
    job_folder: str = Field("~/.liptp-jobs", min_length=1)
    """A folder that the nodes share with this machine, for the jobs' keys and logs."""

    @model_validator(mode="after")
    def _check_address(self) -> Self:
        if self.backend == "dask" and self.scheduler_address is None:
            raise ValueError('backend = "dask" needs a scheduler_address')
        return self
