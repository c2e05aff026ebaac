"""The constants that steer the search and the verdict, each with its reason. Priors stand with their parts.

A misfit is the rms residual beyond noise, relative to the echo. Margins are in log evidence.
"""

EXPLAINED_WITHIN = 0.025
"""Two solvers of the same wires agree within this misfit, so below it there is nothing left to search for."""

CLOSE_FIT = 0.04
"""A misfit that only the right model reaches. Above it the user is warned."""

ROUGH_FIT = 0.1
"""A misfit that no change of load can remove, so the layout or a part must be wrong."""

BUILT_WITHIN = 0.15
"""Enough free elements come this close to any echo, so a free layout with more misfit is no evidence of anything."""

SUPPORTED_WITHIN = 0.35
"""A layout without nuisance parameters that fits this well explains about 90 % of the power, and is supported."""

NOT_NOISE_ABOVE = 0.25
"""If at least this share of a record is not white noise, it holds an echo, whether or not any model fits it."""

PHASE_FAILS_ABOVE = 0.5
"""The misfit of a pattern at which its phase is suspected of drifting, and magnitudes alone are tried."""

COARSE_ERROR = 0.03
"""The least relative noise that a coarse fit assumes, since it has few currents per wire and no discrepancy."""

DISCREPANCY_SAMPLES, IMAGED_DISCREPANCY_SAMPLES = 80, 320
"""To a coarse fit a misfit counts as this many independent real numbers: about two for each range cell of a row, or
for each cell of its image."""

WORTH_REFINING = 16.0
"""How far behind the best a coarse fit may be and still be refined. Coarse evidence can be wrong by this much."""

WORTH_VARYING = 7.0
"""How far behind the best a layout may be and still be tried with every load and gain."""

WORTH_SEARCHING = 0.02
"""A converged search resumes if other counts and unmodelled targets are likelier than this, enough to show at 95 %."""

SAMPLES_FOR_EACH_DETAIL = 6
SPARSE_SAMPLES = (64, 600)
"""Where the model's error outweighs the noise, more samples would only repeat it, and overstate the evidence. A channel
then keeps so many for each independent value in its echo, within these limits: enough to tell that error from noise."""

SPARSE_SCAN_ABOVE = 0.05
"""If more than this share of a scan's residual is not noise, only sparse samples are kept. The discrepancy's modes
are too smooth for a scan's errors, and many samples would inflate them to follow those."""

BEAM = 3
"""The number of leading layouts that are expanded while none explains the echo."""

MOST_REFINED = 20
"""The most coarse fits that are refined and get their evidence computed."""

SEARCH_BUDGET = 75e6
REFINING_BUDGET = 3e6
SAMPLING_BUDGET = 8e6
CHEAP_EVALUATION = 200.0
COSTLY_EVALUATION = 700.0
VERY_COSTLY_EVALUATION = 25e3
COSTLY_SAMPLING_STEP = 40e3
"""Work, counted in nominal microseconds and never by the clock, so that the answer does not depend on the machine.

The first three bound the search, the refining and the sampling; that of sampling is for 400 effective samples, and
grows with what is asked. A costly model is first fitted to fewer frequencies, and a very costly one to those alone.
Only a cheap one is sampled without a surrogate, and only one whose steps are not costly falls back from it.
"""

PATIENCE = 18e6
"""The work without progress after which the search makes its last tries and stops."""

RANKING_BUDGET, VARIANTS_BUDGET, FINISHING_BUDGET, TURN = 3e6, 3.75e6, 20e6, 2e6
"""Within the search's budget: the most for one ranking of trials; the most for variants; the reserve for variants and
the best fit's neighbours; and the work without progress that cuts the priority of a family's moves to a quarter."""

LARGEST_SURROGATE_ERROR = 0.7
"""A scatter in log posterior that changes the weights of draws about twofold, and moves intervals by a few per cent."""

FEWEST_EFFECTIVE_DRAWS = 25
"""An importance-sampled evidence from this many is good to 0.2; from fewer it is not used."""

WORTH_SAMPLING = 0.05
"""Less likely hypotheses are not sampled: their position affects a 95 % interval, but their shape does not."""

MAJOR_PROBABILITY = 0.1
"""Less likely hypotheses get short chains, which the diagnostics leave out."""

SURE = 0.9
"""A count less likely than this gets a warning."""
