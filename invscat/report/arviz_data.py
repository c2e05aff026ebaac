"""A result's likeliest chain for ArviZ, whose 0.x and 1.x releases are called differently."""

from typing import Any

from invscat.estimate.result import Answer


def as_arviz(result: Answer) -> Any:
    """A DataTree under ArviZ 1, and an InferenceData before that."""
    posterior = result.posterior_draws()
    try:
        import arviz
    except ModuleNotFoundError as error:
        if error.name != "arviz":
            raise
        raise ModuleNotFoundError("to_arviz needs ArviZ: pip install 'invscat[arviz]'", name="arviz") from None
    chain = max((chain for chain in result.chains if chain.state.size), key=lambda chain: chain.probability)
    groups: Any = {"posterior": posterior, "sample_stats": {"lp": chain.log_posterior}}
    data = arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)
    data.posterior.attrs.update(explanation=chain.label, probability=chain.probability, inference_library="emcee")
    return data
