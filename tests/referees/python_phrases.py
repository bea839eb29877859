"""The pieces from which Python scripts are put together. Real Python says what each one means.

A piece is one line here, with ;; for its line ends.

A piece that begins with ? need not be understood, though it must never be misread. One with ??
must be refused. In every piece, $a and $b stand for numbers between 0.2 and 2.
"""


# ruff: noqa: E501 (a piece is kept on one line)


def _lines(text):
    return [line.replace(" ;; ", "\n") for line in text.strip().split("\n")]


# Each sets k, before the rates.
CONSTANTS = _lines("""
k = $a
from math import pi, e as euler, tau ;; k = pi * euler / tau
v = [$a, $b] ;; w = v ;; w[0] = 3 ;; k = v[0]
v = [$a] ;; w = v ;; w += [$b] ;; k = v[-1]
v = ($a,) ;; w = v ;; w += ($b,) ;; k = v[-1]
v = [$a] ;; w = v ;; w = w + [$b] ;; k = v[-1]
v = [[$a] * 2] * 2 ;; v[0][0] = $b ;; k = v[1][0]
v = np.array([1, 2]) ;; v[0] = 1 + $a ;; k = v[0]
v = np.array([1, 2.0]) ;; v[0] = 1 + $a ;; k = v[0]
v = np.zeros_like([1, 2]) ;; v[:] = [1 + $a, 3] ;; k = v.sum()
v = np.full(2, 3) ;; v[1] = 1 + $a ;; k = v[1]
v = np.arange(3) * 2 ;; v[1] = 1 + $a ;; k = v[1]
v = np.arange(3) / 2 ;; v[1] = $a ;; k = v[1]
v = np.ones(2, dtype=int) ;; v[0] = 2 + $a ;; k = v[0]
v = np.array([1, 2]).astype(float) ;; v[0] = $a ;; k = v[0]
v = np.array([1, 2]) ;; w = np.asarray(v, dtype=float) ;; w[0] = $a ;; k = v[0]
v = np.array([$a, 2]) ;; w = np.asarray(v) ;; w[0] = $b ;; k = v[0]
v = np.linspace(1, 2, 3) ;; w = v ;; w *= $a ;; k = v[1]
?v = np.linspace(1, 2, 300) ;; w = v ;; w *= $a ;; k = v[0]
v = np.ones((2, 2)) ;; v.T[0][1] = $a ;; k = v[1, 0] + 2 * v[0, 1]
v = np.ones((2, 2)) ;; v.ravel()[1] = $a ;; v.flatten()[2] = $b ;; k = v[0, 1] + v[1, 0]
v = np.ones((2, 2)) ;; for row in v: row *= $a ;; k = v[1, 1]
v = np.ones(3) ;; w = v[[0, 1]] ;; w[0] = $a ;; v[1:][0] = $b ;; k = v[0] + v[1]
??v = np.ones(3) ;; v.fill($a) ;; k = v[2]
v = np.array([[1, $a], [$b, 4]]) ;; k = v[(0, 1)] + np.diag(v[:1]).sum()
k = np.cumsum([[1, $a], [$b, 4]])[2]
k = np.flip(np.squeeze(np.tile([1, $a, $b], (1, 2))))[1]
v = np.array([[1, $a], [$b, 4]]) ;; k = sum(v)[0] + v.sum(axis=1)[0] + np.roll(v, 1)[0, 0]
??k = np.roll([[1, $a], [$b, 4]], 1, axis=0)[0, 0]
?v = np.ones(2) ;; np.multiply(v, $a, out=v) ;; k = v[0]
?v = np.ones(2) ;; np.add(v, $a, v) ;; k = v[0]
?v = np.array([3, $a]) ;; v.sort() ;; k = v[0]
?v = np.ones(2) ;; np.atleast_2d(v)[0, 0] = $a ;; k = v[0]
?v = np.ones(4) ;; w, _ = np.split(v, 2) ;; w *= $a ;; k = v[0]
?v = np.ones(4) ;; v.shape = (2, 2) ;; k = len(v)
?v = np.ones(2) ;; np.put(v, 0, $a) ;; k = v[0]
v = np.array([3, $a]) ;; print(np.sort(v), np.std(v), v.round(2), sorted(v)) ;; k = v[1]
?v = [3, $a] ;; v.insert(0, 1) ;; k = len(v)
?v = [3, $a] ;; v[:1] = [1, 2] ;; k = len(v)
??v = [3, $a, $b] ;; del v[0] ;; k = v.pop() * len(v)
v = [$a] ;; for item in v: ;;     if len(v) < 3: v.append(item * 2) ;; k = sum(v)
??v = zip([1, 2], [$a, $b]) ;; list(v) ;; k = 1 + len(list(v))
?n = 1 ;; v = (n * i for i in [$a]) ;; n = 2 ;; k = sum(v)
?v = {"a": 1} ;; w = v.values() ;; v["a"] = $a ;; k = sum(w)
k = sum(i * item for i, item in enumerate([$a, $b], start=1))
k = sum(map(lambda i, j: i * j, [$a, 2], [3, $b]), 1)
v = [lambda: i for i in range(3)] ;; k = v[0]() + $a
v = {"a": $a} ;; k = v.get("b", 2) + len(v) + ("c" in v)
??v = {"a": $a} ;; k = v.setdefault("c", $b) + len(v)
v = {**{"a": 1, "b": 2}, "a": $a} | {"b": $b} ;; k = v["a"] / v["b"]
v = {"a": [1]} ;; w = copy.deepcopy(v) ;; w["a"][0] = 5 ;; v.copy()["a"][0] += $a ;; k = v["a"][0]
?v = [{"a": 1}] ;; for w in sorted(v, key=len): w["a"] = $a ;; k = v[0]["a"]
?v = {"a": 1} ;; next(iter([v]))["a"] = $a ;; k = v["a"]
?v = {"a": 1} ;; v[f"{'a'}"] = $a ;; k = v["a"]
?v = {"a": 1} ;; operator.setitem(v, "a", $a) ;; k = v["a"]
v = {"a": $a} ;; w = {} ;; w[0.5] = v ;; w[1.5] = v ;; k = v["a"]
k = 1 ;; def raise_k(): ;;     global k ;;     k += $a ;; raise_k()
?k = 1 ;; def set_k(i, j): ;;     global k ;;     k = j ;; functools.reduce(set_k, [1, $a])
?k = 1 ;; def set_k(i): ;;     global k ;;     k = i ;;     return i ;; sorted([$a], key=set_k)
?k = 1 ;; def steps(): ;;     global k ;;     k = $a ;;     yield 1 ;; steps()
?k = 1 ;; globals()["k"] = $a
?k = 1 ;; exec("k = $a")
def grow(v=[]): ;;     v.append($a) ;;     return sum(v) ;; grow() ;; k = grow()
def twice(f): ;;     return lambda *v, **w: 2 * f(*v, **w) ;; @twice ;; def one(i): return i ;; k = one($a)
k = functools.partial(lambda i, j=1: i / j, j=3)($a, j=$b)
k = 1 ;; try: ;;     raise ValueError ;; except ValueError: ;;     k = $a
?k = 1 ;; try: ;;     {}["a"] ;;     k = 2 ;; except KeyError: ;;     pass
try: ;;     k = $a ;; except KeyError: ;;     k = 3 ;; finally: ;;     k += 1
?k = 1 ;; for i in sorted([1, 3]): ;;     if i < 2: continue ;;     k = $a
?k = 1 ;; for i in [1]: pass ;; else: k = $a
??k = 1 ;; match $a: ;;     case k: pass
k = 0 ;; for i in range(5): ;;     if i == 1: continue ;;     if i > 3: break ;;     k += i * $a
k = None ;; k = k or $a
k = $a if 2 in (1, 2) and "x" not in "abc" else 9
k = int(-1 - $a) + 7 // 2 + -7 % 3 + 2 ** -1 + max([1, $b])
k = round(2.5) + round(3.5) + round(1 + $a)
??k = np.logspace(0, 1, 3)[1]
v = np.array([math.floor(2.5), 1]) ;; w = np.array([math.pow(2, 2)]) ;; v[0] = w[0] = 1 + $a ;; k = v[0] * w[0]
??k = isinstance([], (list, tuple)) + 2 * isinstance($a, (int, float)) + 4 * isinstance(np.ones(1), dict)
v = [$a] ;; w = str(v) ;; w += "x" ;; k = v[0]
@dataclass ;; class A: ;;     r: float = field(init=False) ;;     q: float = 1 ;;     def __post_init__(s): s.r = 2 * s.q ;; k = A($a).r
class A: ;;     r = 1 ;; v = A() ;; A.r = $a ;; k = v.r
class A: ;;     r = 1 ;;     def __init__(me, **w): me.__dict__.update(w) ;; k = A(r=$a).r
class A: ;;     r = 1 ;; v = A() ;; for i, j in {"r": $a}.items(): setattr(v, i, j) ;; k = v.r
class A: ;;     def f(self): return $a ;; class B(A): ;;     def f(self): return 2 * super().f() ;; k = B().f()
class A: ;;     r = $a ;;     @property ;;     def f(self): return 2 * self.r ;; k = A().f
class A: ;;     r = 1 ;;     @classmethod ;;     def f(cls): return cls.r ;; class B(A): r = $a ;; k = B.f()
class A: ;;     @staticmethod ;;     def f(self, i=2): return self * i ;; k = A().f($a)
?class A: ;;     def __setattr__(self, i, j): self.__dict__[i] = 2 * j ;; v = A() ;; v.r = $a ;; k = v.r
?class A: ;;     @property ;;     def r(s): return s.q ;;     @r.setter ;;     def r(s, i): s.q = 2 * i ;; v = A() ;; v.q = 1 ;; v.r = $a ;; k = v.q
?class A: ;;     r = 1 ;;     def __enter__(s): s.r = $a ;;     def __exit__(*v): pass ;; v = A() ;; with v: k = v.r
?class A: ;;     def __len__(self): return 0 ;; k = 1 if A() else $a
@dataclass ;; class A: ;;     r: float = 1 ;;     def __post_init__(s): s.r *= 2 ;; k = replace(A($a)).r
@dataclass ;; class A: ;;     n = 5 ;;     r: float = 1 ;; @dataclass ;; class B(A): ;;     q: float = 2 ;; k = B($a, $b).r
@dataclass ;; class A: ;;     r: list = field(default_factory=list) ;; A().r.append(1) ;; k = len(A().r) + $a
A = namedtuple("A", "r q") ;; v = A(q=1, r=$a)._replace(q=$b) ;; i, j = v ;; k = i / j + v[0]
import beside ;; beside.scale = $a ;; scale = 9 ;; k = beside.scaled(2)
from beside import scaled as f, scale ;; scale = 9 ;; k = f($a)
scale = 9 ;; from beside import * ;; k = scale * $a
import beside as v ;; v.set_scale($a) ;; k = v.scale
?v = np.ones((2, 2)) ;; np.einsum("ii->i", v)[:] = $a ;; k = v[0, 0]
v = np.ones((2, 2)) ;; w = np.diag(v) ;; v[0, 0] = $a ;; k = w[0]
?v = np.ones(2) ;; v.resize(3, refcheck=False) ;; k = len(v)
k = 1 ;; def f(): ;;     global k ;;     k = 5 ;;     return $a ;; k += f()
??k = $a ;; class A: ;;     k = 3 ;;     n = 2 ;;     v = [k for _ in range(n)] ;; k = A.v[0]
class A: ;;     n = 1 ;;     def __init__(s): type(s).n += $a ;; A() ;; k = A.n
?class A: ;;     def __eq__(s, i): return True ;; k = 1 + (A() == "a")
?from contextlib import suppress ;; k = 1 ;; with suppress(KeyError): ;;     {}["a"] ;;     k = $a
?k = 1 ;; try: ;;     import nothing_so_named ;;     k = $a ;; except ImportError: pass
?k = 1 ;; try: ;;     1 / 0 ;;     k = $a ;; except ZeroDivisionError: pass
?k = 1 ;; def f(i): ;;     global k ;;     k = i ;; map(f, [$a])
?k = 1 ;; def f(i): ;;     global k ;;     k = i ;;     return True ;; any(f(i) for i in [$a, 3])
?v = [1] ;; def f(): return v ;; for w in sorted([f], key=id): w()[0] = $a ;; k = v[0]
e = 9 ;; from math import * ;; k = e * $a
""")

BESIDE = """scale = 1.5
def scaled(x): return scale * x
def set_scale(x):
    global scale
    scale = x
if __name__ == "__main__": scale = 7
"""

# Each sets g in the rates, from the time t, the state u, and its two variables x and y.
TERMS = _lines("""
g = $a * x / ($b + x)
g = np.exp(-x) + math.log(y, 2) + np.sqrt(x) * np.sin(2 * np.pi * t)
g = $a if 1 < t <= 3 or x > y else $b
g = 0 ;; if x > 2: g = $a ;; elif y > 2: g = x
g = np.where(u > 2, u, $a).sum() + np.clip(x, 1, 3) + np.heaviside(t - 2, 1)
g = max(x - 2, 0.0) + min(u) + np.maximum(u, 2)[1]
g = (x > 2) * $a + (t > 2 and y) + (not y > 2)
?g = 1.0 * ((x > 2) + (y > 2))
g = np.sum(u > 2) + any(i > 3 for i in u) + ((x > 2) & (y < 3))
v = u.copy() ;; v[v < 2] = $a ;; g = v @ u
v = np.array([1, 1]) ;; v[0] = x ;; g = v[0]
v = [0, 0] ;; if x > 2: v[0] = $a ;; g = v[0]
if x > 2: ;;     v = np.zeros(2) ;;     v[0] = y ;; else: ;;     v = np.ones(2) ;;     v[0] = $a ;; g = v[0]
?v = [1] ;; if x > 2: v.append($a) ;; g = len(v)
?v = {} ;; if x > 2: v["a"] = 1 ;; g = "a" in v
?v, w = [1], [2] ;; (v if x > 2 else w)[0] = $a ;; g = v[0]
?v, w = np.ones(2), np.zeros(2) ;; z = v if x > 2 else w ;; v *= $a ;; g = z[0]
v = {"a": 0} ;; def f(): ;;     if x > 2: ;;         v["a"] = $a ;;         return ;;     v["a"] = y ;; f() ;; g = v["a"]
def f(): ;;     v = [0] ;;     if x > 2: ;;         if y > 2: return v ;;         v[0] = 1 ;;     v[0] += $a ;;     return v ;; g = f()[0]
g = 1 ;; def f(): ;;     nonlocal g ;;     if t > 2: return ;;     g = x ;;     if y > 2: return ;;     g *= $a ;; f()
def f(): ;;     if x > 2: return $a ;;     if x <= 2: return y ;;     raise ValueError ;; g = f()
def f(): ;;     for i in (1, 2, 3): ;;         if t < i: return i * $a ;;     return 0 ;; g = f()
def f(): ;;     for i in u: ;;         if i < 2: continue ;;         return i ;;     return $a ;; g = f()
g = 0 ;; for i in u: ;;     if i < 2: continue ;;     g += i * $a
?g = 0 ;; for i in u: ;;     if i < 2: break ;;     g += i
v = [0] ;; def f(): ;;     v[0] = $a ;;     return True ;; x > 2 and f() ;; g = v[0]
?g = 0 ;; for i in u: ;;     if i < 2: continue ;;     g = i ;;     break
?g = 1 ;; for i in (1, 2): ;;     match i: ;;         case 1: break ;;     g = $a
?g = x ;; while g > 1: g /= 2
?g = sum([i for i in u if i > 2])
?g = [1, $a][int(x > 2)]
?try: ;;     assert x > 2 ;;     g = 1 ;; except AssertionError: ;;     g = $a
assert x > 0 ;; g = np.interp(t, [0, 2, 9], [1, $a, $b]) if False else x % 2
g = np.outer(u, [1, $a]).dot(u)[1] + (u[:, None] * u).mean() + np.append(u, t)[::-1][0]
g = (u - 2).clip(min=0).sum()
?try: g = math.sqrt(x - 2) ;; except ValueError: g = 0
?g = np.linalg.norm(u)
?memory.setdefault("first", x) ;; g = memory["first"]
?memory["calls"] = memory.get("calls", 0) + 1 ;; g = memory["calls"]
?memory.setdefault("v", []).append(x) ;; g = 1 if len(memory["v"]) > 5 else 2
?g = memory.get("b", 0) ;; memory["b"] = memory.get("a", 0) ;; memory["a"] = x
memory.setdefault("log", []).append(x) ;; g = $a
memory["last"] = x ;; g = memory["last"] * $a
""")

# How the values r and m are kept: the definition, how the rates read one, and how one is set.
HOLDERS = [
    ("r, m = $a, $b\np = None", "{0}", "{0} = {1}"),
    ("p = dict(r=$a, m=$b)", "p['{0}']", "p['{0}'] = {1}"),
    ("p = {'r': $a, 'm': $b}", "p.get('{0}', 1)", "p.update({0}={1})"),
    ("p = SimpleNamespace(r=$a, m=$b)", "p.{0}", "p.{0} = {1}"),
    ("class P:\n    r = $a\n    m = $b\np = P()", "p.{0}", "setattr(p, '{0}', {1})"),
    (
        "@dataclass\nclass P:\n    r: float\n    m: float = $b\np = P($a)",
        "p.{0}",
        "p = replace(p, {0}={1})",
    ),
    ("p = namedtuple('P', ['r', 'm'])($a, $b)", "p.{0}", "p = p._replace({0}={1})"),
]

# Each ends the rates, which are dx and dy.
ENDINGS = _lines("""
return [dx, dy]
return dx, dy
return np.array([dx, dy])
d = np.zeros_like(u) ;; d[0] = dx ;; d[1] += dy ;; return d
d = [] ;; d.append(dx) ;; d.extend([dy]) ;; return d
d = [0.0, 0.0] ;; if t < 2: return d ;; d[0], d[1] = dx, dy ;; return d
d = np.zeros(2) ;; if x > 1 and y > 1: ;;     d[:] = dx, dy ;;     return d ;; return d
if x < 1: return [0, dy] ;; if y < 1: return dx, 0 ;; return np.array([dx, dy])
d = np.array([dx, dy]) ;; d[u < 1] = 0 ;; return d
d = np.array([0, 0]) ;; d[0] = dx ;; d[1] = dy ;; return d
""")

# Each solves the model, whose function is rates(t, u, p). SET changes r to `value`.
SOLVING = _lines("""
out = solve_ivp(rates, (0, 10), start, args=(p,), rtol=1e-6, method="LSODA")
out = solve_ivp(lambda t, u: rates(t, u, p), t_span=[1, 12], y0=np.array(start))
out = odeint(rates, start, np.linspace(0, 8, 81), (p,), tfirst=True)
out = odeint(lambda u, t: rates(t, u, p), start, np.arange(0, 8, 0.1))
options = dict(args=(p,), max_step=0.1) ;; out = solve_ivp(rates, (0, 5), start, **options)
out = solve_ivp(functools.partial(rates, p=p), (0, 5), start) ;; value = 7 ;; SET
for value in [$a, $b]: ;;     SET ;;     out = solve_ivp(rates, (0, 5), start, args=(p,))
def run(end=3, x0=1): return solve_ivp(rates, (0, end), [x0, 1], args=(p,)) ;; out = list(map(run, [4, 4], [$a, $b]))
?def run(x0=9): return solve_ivp(rates, (0, 4), [x0, 1], args=(p,)) ;; out = functools.reduce(lambda _, i: run(i), [0, $a])
def run(skip): ;;     if skip > 0: return ;;     solve_ivp(rates, (0, 4), [9, 9], args=(p,)) ;; run(1) ;; out = solve_ivp(rates, (0, 4), start, args=(p,))
times = np.linspace(0, 8, 801) ;; times += 2 ;; out = odeint(lambda u, t: t * u, start, times)
class Model: ;;     def __call__(self, t, u): return rates(t, u, p) ;; out = solve_ivp(Model(), (0, 6), start)
""")
