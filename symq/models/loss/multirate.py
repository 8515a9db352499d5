"""A link that Poisson calls of several sizes share completely."""

from symq.models.declaration import Key, Model, integer_from, list_of
from symq.models.loss.link import SERVERS, Link, link_quantities, read_load
from symq.models.queue import JOB_CLASS

MODEL = Model(
    name="multirate",
    summary="a loss system whose Poisson calls hold several servers at once",
    parameters=(
        SERVERS,
        Key("loads", "arrival rate times mean holding time, by class", "a", list_of(read_load)),
        Key("sizes", "servers that one call holds, by class", "b", list_of(integer_from(1))),
    ),
    build=Link,
    quantities=link_quantities("symq.models.loss.formulas:multirate", JOB_CLASS),
    conventions=(
        "A call is lost if fewer servers than its size are free. Holding times may have any law.",
        "Without job_class, loss_probability weighs the classes by their loads. That is the "
        "fraction of all calls if the mean holding times are equal.",
        "With job_class, utilization counts only the servers that this class holds.",
    ),
    example="symq eval multirate loss_probability servers=10 loads=[2,1] sizes=[1,3] job_class=2",
    simulator="symq.simulation.product_form",
    proofs="symq.models.loss.multirate_proofs",
)
