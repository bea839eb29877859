"""Small models of the kinds on which default solvers and fixed thresholds go wrong."""

from tests.scenarios import typed


def _model(equations, start, time, **defaults):
    return lambda solver="auto", **values: typed(
        equations, start, time, solver, **defaults | values
    )


def _patch(own, other):
    eaten = f"N{own}*P{own}/(1 + N{own})"
    return (
        f"N{own}' = N{own}*(1 - N{own}/K) - {eaten} + 0.1*(N{other} - N{own}); "
        f"P{own}' = {eaten}/2 - 0.2*P{own} + 0.1*(P{other} - P{own})"
    )


def _liebig():
    halves, contents, lines = (1, 0.25, 0.75), (0.1, 0.2, 0.15), []
    for i in range(3):
        limits = ", ".join(f"R{j}/({halves[j - i]} + R{j})" for j in range(3))
        lines += [f"g{i} = min({limits})", f"N{i}' = N{i}*(g{i} - 0.25)"]
    for j in range(3):
        uptake = " - ".join(f"{contents[i - j]}*g{i}*N{i}" for i in range(3))
        lines.append(f"R{j}' = 0.25*(10 - R{j}) - {uptake}")
    return "; ".join(lines)


patches = _model(f"{_patch(1, 2)}; {_patch(2, 1)}", [1, 0.5, 0.5, 0.2], 500, K=20)
immigration = _model(
    "N' = N*(1 - N/K) - N*P/(1 + N) + i; P' = P*(N/(1 + N)/2 - 0.2)", [1, 0.5], 500, K=20, i=0
)
stages = _model(
    "N' = N*(1 - N/K) - N*A/(1 + N); J' = N*A/(1 + N)/2 - 1.05*J; A' = J - 0.2*A",
    [1, 0.2, 0.2],
    2000,
    K=70,
)
algae = _model(
    "A' = A*(1 - A/K) - 1e7*A*D/(1e8 + A); D' = D*(0.5*A/(1e8 + A) - 0.2)", [1e8, 5], 200, K=3e8
)
seconds = _model(
    "a = 5*x*y/(1 + 3*x); b = 0.1*y*z/(1 + 2*y); x' = (x*(1 - x) - a)/86400; "
    "y' = (a - b - 0.4*y)/86400; z' = (b - 0.01*z)/86400",
    [0.8, 0.2, 8],
    200 * 86400,
)
plankton = _model(
    "u = f*N*P/(1 + N); g = (1 - exp(-P/5))*Z; N' = 0.3*g - u + 0.1*P + 0.2*Z; "
    "P' = u - g - 0.1*P; Z' = 0.7*g - 0.2*Z",
    [4, 2.5, 0.5],
    200,
    f=0.25,
)
sis = _model("S' = 0.2*I - b*S*I; I' = b*S*I - 0.2*I", [99, 1], 200, b=0.004)
wells = _model("x' = phi + x - x^3", [0.5], 50, phi=-1)
liebig = _model(_liebig(), [0.11, 0.12, 0.13, 10, 10, 10], 15_000)
quota = _model("N' = N*(1 - N/100)/2 - H", [50], 50, H=15)
herd = _model("x' = x*(1 - x) - sqrt(x)*y; y' = y*(sqrt(x) - 0.3)", [0.5, 0.3], 50)
seasons = _model(
    "new = 1800*(1 + b1*cos(2*pi*t))*S*I; S' = 0.02*(1 - S) - new; L' = new - 35.86*L; "
    "I' = 35.84*L - 100.02*I",
    [0.0658, 0.0007, 0.0002],
    50,
    b1=0.28,
)
dose = _model("T' = T*(1 - T/1e4)/100 - D*T; D' = 100*(t >= 2)*(t < 2.01) - D/2", [100, 0], 1000)
lockdown = _model(
    "new = if(t < 30, 0.3, 0.05)*S*I; S' = -new; I' = new - I/10; R' = I/10", [0.999, 0.001, 0], 300
)
threshold = _model("N' = N*(1 - N/100)/2 - q*N*(N > 60)", [10], 100, q=0.4)
doomed = _model(
    "x' = x*(1 - x - 0.8*y - 1.3*z); y' = y*(1 - y - 0.8*z - 1.3*x); "
    "z' = z*(1 - z - 0.8*x - 1.3*y); w' = w*((x + y + z)/10 - 0.101)",
    [0.6, 0.3, 0.1, 0.1],
    500,
)
# A grazer that handles its food `fast` times faster than all else. Its limit is `immigration`.
stiff = _model(
    "A' = A*(1 - A/K - free*D); D' = D*(free*A/2 - 0.2); free' = fast*(1 - free - A*free)",
    [1, 0.5, 0.5],
    200,
    K=3,
    fast=1e7,
)
