"""The sources that a study's paragraph of methods may cite."""

# Each is cited in the text by its key, in which a comma stands before the year.
REFERENCES = {
    "Anderson and Mattingly, 2011": (
        "Anderson, D. F. and Mattingly, J. C. (2011). A weak trapezoidal method for a class of "
        "stochastic differential equations. Communications in Mathematical Sciences 9, 301–318."
    ),
    "Benettin et al., 1980": (
        "Benettin, G., Galgani, L., Giorgilli, A. and Strelcyn, J.-M. (1980). Lyapunov "
        "characteristic exponents for smooth dynamical systems and for Hamiltonian systems; a "
        "method for computing all of them. Part 1: Theory. Meccanica 15, 9–20."
    ),
    "Doedel et al., 1991": (
        "Doedel, E., Keller, H. B. and Kernévez, J. P. (1991). Numerical analysis and control of "
        "bifurcation problems (II): Bifurcation in infinite dimensions. International Journal of "
        "Bifurcation and Chaos 1, 745–772."
    ),
    "Gillespie, 1977": (
        "Gillespie, D. T. (1977). Exact stochastic simulation of coupled chemical reactions. "
        "Journal of Physical Chemistry 81, 2340–2361."
    ),
    "Hairer and Wanner, 1996": (
        "Hairer, E. and Wanner, G. (1996). Solving Ordinary Differential Equations II: Stiff and "
        "Differential-Algebraic Problems, 2nd edition. Springer."
    ),
    "Hairer et al., 1993": (
        "Hairer, E., Nørsett, S. P. and Wanner, G. (1993). Solving Ordinary Differential "
        "Equations I: Nonstiff Problems, 2nd edition. Springer."
    ),
    "Kuznetsov, 2004": (
        "Kuznetsov, Y. A. (2004). Elements of Applied Bifurcation Theory, 3rd edition. Springer."
    ),
    "Marino et al., 2008": (
        "Marino, S., Hogue, I. B., Ray, C. J. and Kirschner, D. E. (2008). A methodology for "
        "performing global uncertainty and sensitivity analysis in systems biology. Journal of "
        "Theoretical Biology 254, 178–196."
    ),
    "McKay et al., 1979": (
        "McKay, M. D., Beckman, R. J. and Conover, W. J. (1979). A comparison of three methods "
        "for selecting values of input variables in the analysis of output from a computer code. "
        "Technometrics 21, 239–245."
    ),
    "Meurer et al., 2017": (
        "Meurer, A. et al. (2017). SymPy: symbolic computing in Python. PeerJ Computer Science "
        "3, e103."
    ),
    "Petzold, 1983": (
        "Petzold, L. (1983). Automatic selection of methods for solving stiff and nonstiff "
        "systems of ordinary differential equations. SIAM Journal on Scientific and Statistical "
        "Computing 4, 136–148."
    ),
    "Steinebach, 2023": (
        "Steinebach, G. (2023). Construction of Rosenbrock–Wanner method Rodas5P and numerical "
        "benchmarks within the Julia Differential Equations package. BIT Numerical Mathematics "
        "63, 27."
    ),
    "Virtanen et al., 2020": (
        "Virtanen, P. et al. (2020). SciPy 1.0: fundamental algorithms for scientific computing "
        "in Python. Nature Methods 17, 261–272."
    ),
    "Wilson, 1927": (
        "Wilson, E. B. (1927). Probable inference, the law of succession, and statistical "
        "inference. Journal of the American Statistical Association 22, 209–212."
    ),
}
