"""Engset's loss system, in which each of finitely many sources calls only when it is idle."""

from symq.models.declaration import Key, Model, integer_from
from symq.models.loss.link import SERVERS, Link, link_quantities, read_load

MODEL = Model(
    name="Engset",
    summary="a loss system with finitely many sources",
    parameters=(
        Key("sources", "number of sources", "N", integer_from(1, 10**18)),
        SERVERS,
        Key("load", "call rate of one idle source times the mean holding time", "a", read_load),
    ),
    build=lambda sources, servers, load: Link(servers, [load], [1], sources),
    quantities=link_quantities("symq.models.loss.formulas:engset"),
    conventions=(
        "A source whose call is lost is idle again at once. Holding times may have any law.",
        "loss_probability is the call congestion; the time congestion is pmf at i = servers.",
        "With no more sources than servers, no call is lost.",
    ),
    example="symq eval Engset loss_probability sources=20 servers=5 load=0.2",
    simulator="symq.simulation.product_form",
    proofs="symq.models.loss.engset_proofs",
)
