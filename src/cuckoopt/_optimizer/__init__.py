"""Ask and tell. Users get an Optimizer; the package's own loops and adapters drive its Search."""

from cuckoopt._optimizer.batch import Batch, Trial
from cuckoopt._optimizer.handle import Nests
from cuckoopt._optimizer.methods import CS, GFCS, MSACS, MSSCS, Options
from cuckoopt._optimizer.optimizer import DEFAULT_METHOD, Optimizer, load, search_of
from cuckoopt._optimizer.plan import DESIGNS, MAX_BUDGET
from cuckoopt._optimizer.result import Result, plain_fields, plain_value
from cuckoopt._optimizer.saving.resume import continue_as, follows_a_design
from cuckoopt._optimizer.search import Search
from cuckoopt._optimizer.telling.log import Backlog, Logger, Records, RunInfo, RunLog, open_run
from cuckoopt._optimizer.trials import Trials, table_of
from cuckoopt._optimizer.variant import Method
