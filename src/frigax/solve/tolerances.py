"""Every tolerance and iteration limit of the solvers. All are relative."""

EPSILON = 2.0**-52

# A state this close to a stated limit is on it: a solved T or p carries round-off.
LIMIT_SLACK = 1e-9
# A T this close to the melting line is on it. CO2's line misses the equation's triple point by 1.4e-8.
MELTING_SLACK = 3e-8
# Beside the coldest saturated liquid, round-off in h or u moves the T that they give with s this far.
TRIPLE_POINT_BLUR = 1e-7
# A T or p this close to the critical value is the critical value.
CRITICAL_SLACK = 1e-12
# A pressure this close to the vapour pressure is on the saturation line, which counts as liquid.
SATURATION_BAND = 1e-10
# A volume this close to a saturated phase's is that phase's.
SATURATED_SNAP = 2e-13
# Farther than this from the tabulated phase boundary, the table alone tells the side.
TABLE_MARGIN = 1e-5
NEAR_CRITICAL_TABLE_MARGIN = 0.1  # for densities, which the table knows less well there
# A root this close to the end of a tie line, in T and in ρ, is on the side that the line's q says.
BESIDE_THE_DOME = 1e-3
# Within both of these of the critical point, only a bracket is trusted.
SINGULAR_T, SINGULAR_RHO = 1e-4, 0.1
# A solved state gives back its inputs this well: ρ against itself, p against p + ρ R T, h and u against
# R T, and s against R.
FIT = 1e-9
# Phases within this width of each other in density are too noisy for that: see NEAR_CRITICAL.
NEAR_CRITICAL_WIDTH = 0.1
NEAR_CRITICAL_FIT = 1e-6
# Two solutions this close in T and in ρ are one state.
SAME_STATE = 1e-9

# Newton's method squares its error and Halley's cubes it, so these last steps leave round-off.
NEWTON_LAST_STEP = 3e-8
HALLEY_LAST_STEP = 1e-6
NEWTON_STEPS = 10
LEVER_STEPS = 12
METASTABLE_STEPS = 60
SATURATION_STEPS = 50
CRITICAL_STEPS = 60
# Bisection alone would halve a bracket to one bit in about 60 steps.
BRACKET_STEPS = 150

# Where √(1 − T/Tc) is smaller, the Maxwell conditions lose digits as its cube, so densities that already
# meet them to round-off are kept: a further step would only add noise. PRESSURE_NOISE is the least assumed.
NEAR_CRITICAL = 0.02
PRESSURE_NOISE = 2e-14
# Phases closer than this in density get their equal areas by quadrature, at PRESSURE_NOISE.
GAUSS_WIDTH = 0.03
GAUSS_NODES = 16
# Round-off in ∂p/∂ρ over R T near the critical point.
STIFFNESS_NOISE = 1e-11
# Phases closer than this in density leave the equal-area pressure uncertain by more than 1e-12.
MERGING_WIDTH = 2e-3
# The least round-off assumed in a liquid's h or u over R T, in its s over R, and in its p over ρ R T.
LIQUID_NOISE = 2e-12

# How far `extrapolate=True` goes, as multiples of the stated limits.
EXTRAPOLATION_T_MIN = 0.85
EXTRAPOLATION_T_MAX = 2.0
EXTRAPOLATION_P_MAX = 10.0

# Blends. Farther than this in ln p from the tabulated envelope, and than its error, the table tells the side.
ENVELOPE_MARGIN = 1e-5
SPLIT_STEPS = 40
# Bubble and dew points closer than this in ln p are one, so that T and p fix no quality.
FLAT_GLIDE = 1e-13
# Phases closer than this in ln ρ cannot be told from one phase taken twice, which meets the same conditions.
NARROWEST_SPLIT = 0.01
# A second liquid must lower the Helmholtz energy by this much of R T.
TANGENT_PLANE = 1e-7
TANGENT_PLANE_STEPS = 16
# A pure fluid with the blend's equation is searched this far below the blend's lowest T. Further
# down a model may have false twins of its states, as R502's has past a density maximum.
BELOW_FLOOR = 0.02
# That fluid's dome is cut off where the blend's critical T lies this far above its top; and at most so deep.
ROOM_TO_CUT = 0.002
DEEPEST_CUT = 0.006
