"""Where chunks run, and how their tallies are merged."""

from pfail.execution.job import Block, Chunk, Executor, Job, Pool, Task
from pfail.execution.resources import Resources
from pfail.execution.tally import Count, Moments, Tally
from pfail.execution.threads import Threads
