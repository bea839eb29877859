"""Spellings of 1 - exp(-u) and its kin, each with its value from the C library's expm1 or log1p."""

from math import exp, expm1, log, log1p

SPELLINGS = {
    "1 - exp(-u)": lambda u: -expm1(-u),
    "1 - 1/exp(u)": lambda u: -expm1(-u),
    "1 - e^(-u)": lambda u: -expm1(-u),
    "-exp(-u) + 1": lambda u: -expm1(-u),
    "-(exp(-u) - 1)": lambda u: -expm1(-u),
    "exp(u) - 1": expm1,
    "(exp(u) - 1)/exp(u)": lambda u: -expm1(-u),
    "a - a*exp(-u)": lambda u: -0.7 * expm1(-u),
    "a*k - k*exp(-u)*a": lambda u: -0.7 * 2.5 * expm1(-u),
    "3 + u - 3/exp(u)": lambda u: u - 3 * expm1(-u),
    "1 - exp(-u)*exp(-a*u)": lambda u: -expm1(-1.7 * u),
    "1 - exp(-u)^2": lambda u: -expm1(-2 * u),
    "1 - exp(-u)^k": lambda u: -expm1(-2.5 * u),
    "(1 - exp(-u))^2/u": lambda u: expm1(-u) / u * expm1(-u),
    "exp(-a*u) - exp(-k*u)": lambda u: exp(-2.5 * u) * expm1(1.8 * u),
    "sinh(u)": lambda u: (expm1(u) - expm1(-u)) / 2,
    "1 - 2^(-u)": lambda u: -expm1(-u * log(2)),
    "1 - a^u": lambda u: -expm1(u * log(0.7)),
    "1 - (1 - a)^u": lambda u: -expm1(u * log(0.3)),
    "1 - (1 + u/k)^(-k)": lambda u: -expm1(-2.5 * log1p(u / 2.5)),
    "1 - 1/(u/k + 1)^k": lambda u: -expm1(-2.5 * log1p(u / 2.5)),
    "1 - (k/(k + u))^k": lambda u: -expm1(-2.5 * log1p(u / 2.5)),
    "sqrt(1 + u) - 1": lambda u: expm1(log1p(u) / 2),
    "log(1 + u)": log1p,
    "ln(a*u + 1)": lambda u: log1p(0.7 * u),
    "log10(1 + u)": lambda u: log1p(u) / log(10),
    "log((k + u)/k)": lambda u: log1p(u / 2.5),
    "-log(1 - u/9)": lambda u: -log1p(-u / 9),
}
PARAMETERS = "[parameters]\na = { value = 0.7 }\nk = { value = 2.5 }\n"
SIZES = (3.0, 2e-3, 6e-4, 1e-9, 1e-17, 1e-90)
