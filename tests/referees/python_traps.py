"""Pieces of Python whose meaning is easily mistaken, written as those of `python_phrases` are."""

# ruff: noqa: E501 (a piece is kept on one line)

from tests.referees.python_phrases import _lines

TRAPS = {
    "constant": _lines("""
?v = np.array($a) ;; w = v ;; w *= 2 ;; k = v
?v = np.asarray($a) ;; def f(i): i += 1 ;; f(v) ;; k = float(v)
?v = np.zeros(()) ;; w = v ;; w += $a ;; k = v + 1
?v = np.array($a) ;; w = v ;; w[()] = 3 ;; k = v
?v = np.array($a) ;; v.fill(3) ;; k = v
?v = np.array($a) ;; np.add(v, 1, out=v) ;; k = v
?v = np.squeeze(np.array([$a])) ;; w = v ;; w *= 2 ;; k = v
?v = np.array([$a]) ;; w = v.reshape(()) ;; w *= 2 ;; k = v[0]
?v = np.where(True, $a, 1) ;; w = v ;; w *= 2 ;; k = v
?k = 1 ;; def f(i): ;;     global k ;;     k = i ;;     return True ;; z = any(f(i) for i in [$a, 3])
?v = [] ;; if all(v.append(i) for i in [1, 2]): pass ;; k = len(v) + $a
?v = [] ;; z = list(zip([1], (v.append(i) for i in [1, 2, 3]))) ;; k = len(v) + $a
?v = [] ;; z = None in (v.append(i) for i in [1, 2, 3]) ;; k = len(v) + $a
?v = zip([1, 2, 3], [4, 5, 6]) ;; for i in v: break ;; k = $a + len(list(v))
?n = 1 ;; k = 0 ;; for i in (n * j for j in [1, 2]): ;;     n += $a ;;     k += i
v = [1, 2] ;; k = 0 ;; for i, j in enumerate(v): ;;     v[1] = $a ;;     k += j
v = np.ones(3) ;; for i, j in enumerate(v[:-1]): v[i + 1] = j * $a ;; k = v[2]
v = [1, 1, 1] ;; for i, j in zip(range(2), v): v[i + 1] = j * $a ;; k = v[2]
v = {"a": 1, "b": 2} ;; k = 0 ;; for i, j in v.items(): ;;     v["b"] = $a ;;     k += j
?v = [1, 1] ;; k = 0 ;; for j in reversed(v): ;;     v[0] = $a ;;     k += j
?v = np.arange(100.0) ;; w = v[:2] ;; w[0] = $a ;; k = v[0]
?v = np.linspace(0, 1, 100) ;; w = [v] ;; v += $a ;; k = sum(w)[0]
?v = np.linspace(0, 1, 100) ;; v.reshape(10, 10)[0, 0] = $a ;; k = v[0]
?k = sum([1, 2] + list(range(2))) + (-2) ** 2 + -$a ** 2 + 1 // 0.1
?k = 1 % 0.1 + $a
?k = 1 if range(1) else $a
?k = 1 ;; try: ;;     v = np.array([1, 2]) ;;     v *= 0.5 ;; except TypeError: k = $a
?v = np.array([max(1, 0.5), 2]) ;; v[0] = 1 + $a ;; k = v[0]
?n = 1 ;; v = np.array([1, 2]) if n > 0 else np.array([1.0, 2]) ;; v[0] = 1 + $a ;; k = v[0]
?n = 1 ;; v = np.array([1 if n > 0 else 0.5, 2]) ;; v[0] = 1 + $a ;; k = v[0]
v = np.clip(np.array([1, 2]), 0, np.inf) ;; v[0] = 1 + $a ;; k = v[0]
@dataclass ;; class A: ;;     r: float = field(init=False, repr=False) ;;     q: float = 1 ;; k = A($a).q
@dataclass ;; class A: ;;     r: float = field(default=1, kw_only=True) ;;     q: float = 1 ;; k = A($a).q
?v = SimpleNamespace(a=1) ;; vars(v)["a"] = $a ;; k = v.a
v = {"a": 1, "b": 2} ;; for i, j in v.items(): v[i] = j * $a ;; k = v["b"]
?v = [1] ;; w = v ;; w *= 2 ;; k = len(v) * $a
?v = np.ones(1) ;; np.log(2.0, v) ;; k = v[0]
v = {"a": 1} ;; w = v ;; w |= {"a": $a} ;; k = v["a"]
k = np.arange(start=1, stop=4)[2] + np.arange(3, step=0.5)[1] + np.arange(2, 9, 3)[1] + $a
k = np.tile([1, $a], 2)[3] + np.repeat([1, $a], 2)[2]
i, j = map(float, [$a, 2]) ;; v, w = (2 * z for z in (i, j)) ;; k = v / w
"""),
    "term": _lines("""
g = np.where(x > 2, y, $a) ;; g *= 2 ;; g += 1
v = np.array([max(i, 0) for i in u]) ;; v[0] = $a ;; g = v.sum()
v = np.array([max(x, 2), 1], dtype=float) ;; v[0] = y ;; g = v[0]
?v = np.array([1, 1]) if x > 2 else np.array([1.0, 1]) ;; v[0] = y ;; g = v[0]
?v = np.array([1 if x > 2 else 0.5, 1]) ;; v[0] = y ;; g = v[0]
?v = np.array([max(x, 2), 1]) ;; v[0] = y ;; g = v[0]
?v = np.zeros_like([max(x, 2), 1]) ;; v[0] = y ;; g = v[0]
?v = np.array([1, 1]) ;; if x > 2: v = v * 0.5 ;; v[0] = y ;; g = v[0]
?v = np.array([1, 1]) ;; if x > 2: v = v * 0.5 ;; v = v + 1 ;; v[0] = y ;; g = v[0]
?g = np.fmax(np.log(x - 2), 0)
g = max(0, np.log(x - 2))
?v = [] ;; z = any(v.append(1) or i > 2 for i in u) ;; g = len(v)
?g = math.remainder(x, 2)
"""),
    "solving": _lines("""
?n = 1 ;; def run(i): return solve_ivp(lambda t, u: n * u, (0, 4), start) ;; out = sorted([1], key=run) ;; n = $a
?n = [1] ;; def run(i): return solve_ivp(lambda t, u: n[0] * u, (0, 4), start) ;; out = sorted([1], key=run) ;; n[0] = $a
?times = np.linspace(0, 8, 801) ;; w = times ;; w += 2 ;; out = odeint(lambda u, t: t * u, start, times)
times = np.linspace(0, 8, 801) ;; times += 2 ;; out = solve_ivp(lambda t, u: t * u, (times[0], times[-1]), start)
"""),
}
