from .api.area import area as area
from .api.ber import ber as ber
from .api.capacity import capacity as capacity
from .api.channel import channel as channel
from .api.check import check as check
from .api.cosim import cosim as cosim
from .api.coverage import coverage as coverage
from .api.deinterleave import deinterleave as deinterleave
from .api.describe_core import describe_core as describe_core
from .api.describe_core import list_cores as list_cores
from .api.doctor import doctor as doctor
from .api.draft_ports import draft_ports as draft_ports
from .api.fit_weights import fit_weights as fit_weights
from .api.model import model as model
from .api.run import run as run
from .api.rx import rx as rx
from .api.sfn import sfn as sfn
from .api.stream import stream as stream
from .api.tx import tx as tx
from .api.write_subsets import write_subsets as write_subsets
from .api.write_vectors import write_vectors as write_vectors
from .api.write_verilog import write_verilog as write_verilog
from .errors import InputError as InputError
from .errors import ToolError as ToolError
from .papers.reproduce import reproduce as reproduce
from .study.explore import explore as explore

__version__: str
