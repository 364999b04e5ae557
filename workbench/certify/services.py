"""All that the core uses of the prover. It reaches these names through `workbench.prover`."""

# ruff: noqa: F401
from workbench.certify.check import eigenpairs, equations, perron, unsymmetric
from workbench.certify.check.certificate import Certificate
from workbench.certify.check.records import (
    CoreProof,
    MetricProof,
    PerronProof,
    Proof,
    RowProof,
    SpectrumProof,
    SupportProof,
)
from workbench.certify.find import admm, bases, interior_point
from workbench.certify.find.early import early_searches
from workbench.certify.find.forms import OneBlock
from workbench.certify.find.goal import Goal
from workbench.certify.find.hierarchy import dense_relaxation, relaxations
from workbench.certify.find.proving import prove, verified
from workbench.certify.find.relaxation import MomentSolution, Relaxation
