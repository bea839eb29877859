"""A grammar of the ways that people write an ODE script in R.

`<kind>` stands for any entry of that kind. Every vector has three elements, and every matrix and
data frame three rows and columns. The globals a, b and k are there to be read by mistake: R finds
them wherever a vector has lost its names, and so must the reader.
"""

import random
import re

PRELUDE = """library(deSolve)
a <- 0.11; b <- 0.23; k <- 0.37
v <- c(a = <n>, b = <n>, k = <n>)
M <- matrix(c(<n>, <n>, <n>, <n>, <n>, <n>, <n>, <n>, <n>), 3)
D <- data.frame(a = c(<n>, <n>, <n>), b = c(<n>, <n>, <n>), k = c(<n>, <n>, <n>))
L <- list(a = <n>, b = <n>, k = <n>)
e <- new.env(); e$a <- <n>; e$v <- v
"""
SCRIPT = f"{PRELUDE}<step>\n<step>\n<step>\n<program>\n<afterwards>\n"


def _lines(text):
    """Return an entry for each line. A ¶ stands for a line's end inside an entry."""
    return [line.replace("¶", "\n") for line in text.strip().split("\n")]


# The first four entries of a kind that can hold itself are the ones that end the recursion.
GRAMMAR = {
    "i": ["1", "2", "3"],
    "name": ['"a"', '"b"', '"k"'],
    "abk": ['c("a", "b", "k")', 'c("k", "a", "b")'],
    "mask": ["c(TRUE, FALSE, TRUE)", "-1", "2:3", "v > 0.5", "rep(c(T, F), length.out = 3)"],
    "number": _lines("""
<n>
a
e$a
L$b
<vector>[<i>]
<vector>[[<i>]]
v[<name>]
<matrix>[<i>, <i>]
<frame>[<i>, <name>]
<frame>$b[<i>]
<frame>[[<i>]][<i>]
<list>[[<name>]]
with(as.list(<vector>), a + k / 2)
with(<list>, b)
with(<frame>[<i>, ], k)
sum(<vector>[<mask>]) / 3
mean(<vector>)
max(<vector>, <n>)
prod(<vector>)
nrow(<frame>[-1, ]) / length(<vector>)
ncol(<frame>[, -1]) / 4
tail(<vector>, 1)
head(<vector>, -2)
round(<number> * 4) / 4
log(2 + <number>, base = 5)
-<number>^2 + 7 %/% 3 + 7 %% -3 / 2
(if (<number> > 0.5) <number> else <n>)
switch(<name>, a = , b = <number>, <n>)
switch(<i>, <n>, <number>, <n>)
(function(x, y = x / 2) { x <- <n>; y })(<number>)
(function(x = 2 * y, y = <n>) x)()
(function(first, second) if (missing(second)) first else second)(fir = <number>)
(function(...) sum(...) / 2)(<number>, <n>)
(function(kind = c("low", "high")) if (match.arg(kind) == "low") <n> else <n>)("hi")
local({ a <- <n>; a })
get(<name>)
D$a[D$b > 0.5 | c(TRUE, FALSE, FALSE)][1]
v[which(names(v) == <name>)]
v[names(v) %in% c(<name>, "z")]
tryCatch(<number>, error = function(problem) 0)
Reduce(`+`, <vector>) / 3
median(<vector>)
<vector>[2.7]
<vector> |> sum() |> sqrt()
"""),
    "vector": _lines("""
v
unlist(L)
e$v
c(a = <n>, b = <n>, k = <n>)
c(a = <number>, b = <number>, k = <number>)
c(<number>, <number>, <number>)
c(k = <n>, <vector>)[1:3]
<vector> * <vector>
(<number> + <vector>) / 2
rev(<vector>)
unname(<vector>)
as.numeric(<vector>)
setNames(<vector>, <abk>)
<vector>[c(3, 1, 2)]
replace(<vector>, <i>, <number>)
pmin(<vector>, <vector>)
pmax(0.5, <vector>)
ifelse(<vector> > 0.5, <vector>, c(<n>, <n>))
cumsum(<vector>) / 3
exp(-<vector>)
rep(<vector>, each = 2, length.out = 3)
rep(<vector>[1:2], c(1, 2))
seq(<n>, by = 0.1, length.out = 3)
seq(to = 1, by = 0.2, length = 3)
seq(<n>, 1, length.out = 3)
<matrix>[<i>, ]
<matrix>[, <i>]
<matrix>[<i>, , drop = FALSE][1, ]
diag(<matrix>)
rowSums(<matrix>) / 3
colMeans(<matrix>)
drop(<matrix> %*% <vector>) / 3
as.vector(<vector> %*% <matrix>) / 3
apply(<matrix>, 1, max)
apply(<frame>, 2, function(column) column[2])
apply(<frame>, 1, function(row) row["b"] * row[[1]])
unlist(<frame>[<i>, ])
<frame>[, <i>]
unlist(<list>)
unlist(<list>, use.names = FALSE)
sapply(<vector>, function(x) x / 2)
sapply(<abk>, function(name) v[[name]])
sapply(<abk>, function(name) v[name])
sapply(<frame>, mean)
vapply(1:3, function(i) v[i], numeric(1))
mapply(function(x, y) x * y, <vector>, <vector>)
unlist(Map(function(x, y) x + y / 4, y = <vector>, x = <n>))
do.call(c, <list>)
sort(<vector>)
abs(diff(c(0, <vector>)))
setNames(<vector>, letters[c(1, 2, 11)])
"""),
    "matrix": _lines("""
M
t(M)
as.matrix(D)
rbind(v, v / 2, rev(v))
t(<matrix>)
as.matrix(<frame>)
rbind(<vector>, <vector>, <number>)
cbind(a = <vector>, b = <vector>, k)
cbind(<matrix>[, 1:2], k = <vector>)
matrix(<vector>, 3, 3, byrow = TRUE, dimnames = list(NULL, <abk>))
matrix(<matrix>, , 3)
<matrix> * <vector>
<matrix>[3:1, ]
<matrix> %*% <matrix> / 3
crossprod(<matrix>) / 3
outer(<vector>, <vector>)
outer(<vector>, <vector>, function(x, y) x / (1 + y))
diag(<vector>)
diag(<n>, 3)
array(<vector>, c(3, 3))
sweep(<matrix>, 2, <vector>, "*")
sapply(1:3, function(i) <vector> / i)
apply(<matrix>, 1, function(row) row / 2)
do.call(rbind, lapply(1:3, function(i) <vector> / i))
"""),
    "frame": _lines("""
D
D[3:1, ]
D[c("k", "a", "b")]
expand.grid(a = c(<n>, <n>), b = c(<n>, <n>), k = <n>)[2:4, ]
data.frame(a = <vector>, b = <number>, k)
data.frame(<list>)[c(1, 1, 1), ]
as.data.frame(rbind(v, v / 2, v / 3))
transform(<frame>, a = b / 2, b = a)
within(<frame>, k <- a * b)
rbind(D[1:2, ], data.frame(k = <n>, b = <n>, a = <n>))
cbind(D[, 1:2], k = <vector>)
"""),
    "list": _lines("""
L
as.list(v)
as.list(D[<i>, ])
L[<abk>]
list(a = <number>, b = <number>, k = <number>)
modifyList(<list>, list(b = <number>))
within(<list>, { a <- b / 2; k <- <n> })
lapply(<list>, function(x) x / 2)
c(list(k = <n>), L[1:2])
(function(a = <n>, b = a / 2, k = <n>) as.list(environment()))(k = <n>)
"""),
    "step": _lines("""
a <- <number>
<number> -> b
v[<name>] <- <number>
v[<mask>] <- <n>
v[] <- <vector>
v[v > 0.6] <- 0.6
names(v) <- <abk>
w <- v; w["a"] <- <n>
M <- <matrix>
M[<i>, ] <- <vector>
M[M > 0.5] <- <n>
diag(M) <- <number>
colnames(M) <- <abk>
row.names(M) <- <abk>; M["k", ] <- <vector>
dimnames(M) <- list(<abk>, <abk>)
D <- <frame>
D$a <- <number>
D[<i>, <name>] <- <n>
D[<i>, ] <- <vector>
D$b[<i>] <- <number>
D[, <i>] <- <vector>
names(D) <- <abk>
rownames(D) <- <abk>
L <- <list>
L$a <- NULL; L$a <- <n>
L[c("a", "k")] <- list(<n>, <n>)
alias <- e; alias$a <- <number>
set <- function(where, value) where$v[<name>] <- value¶set(e, <n>)
set <- function(p) { p$a <- <n>; p }¶set(L)
set <- function(v) v["a"] <<- v[[2]]¶set(c(<n>, <n>, <n>))
set <- function() { old <- a; on.exit(a <<- old); a <<- <n> }¶set()
assign(<name>, <n>)
assign("a", <n>, envir = e)
for (name in names(L)) assign(name, L[[name]])
list2env(<list>, envir = .GlobalEnv)
with(e, a <- <n>)
with(L, a <- <n>)
local(b <<- <n>)
rm(a); attach(L)
invisible(lapply(1:2, function(i) v[i] <<- <n>))
invisible(Filter(function(i) { a <<- <n>; TRUE }, 1:2))
invisible(replicate(2, a <- <n>))
invisible(eapply(e, function(x) k <<- <n>))
warm <- function(x) UseMethod("warm")¶warm.default <- function(x) a <<- <n>¶warm(1)
eval(quote(a <- <n>))
system.time(b <- <n>)
for (i in 1:3) { if (i == 2) next; v[i] <- v[i] / 2 }
i <- 0; repeat { i <- i + 1; a <- a + 0.1; if (i >= 2) break }
while (k < 0.6) k <- k + 0.125
if (<number> > 0.5) v <- rev(v) else L$b <- <n>
make <- function(x) function() x¶late <- make(a); a <- <n>; b <- late()
make <- function(x) { force(x); function() x }¶late <- make(a); a <- <n>; b <- late()
all <- vector("list", 2); all[[2]] <- v / 2; v <- all[[2]]
`%+%` <- function(x, y) (x + y) / 2¶a <- a %+% <n>
source("beside.R")
set <- function() source("beside.R", local = TRUE)¶set()
print(v); cat("a is", a, "\\n"); plot(v); str(e)
"""),
    "rates": _lines("""
with(as.list(c(y, p)), list(c(a * N * (1 - N) - b * N * P, k * N * P - <number> * P), z = N))
with(as.list(c(p, y)), {¶<guard>¶dN <- a - b * N¶return(list(c(dN, N - k * P)))¶})
{¶N <- y[1]; P <- y["P"]¶<guard>¶list(c(p[[1]] - N * P, p[[2]] * N - p[[3]] * P))¶}
{¶list2env(as.list(c(y, p)), environment())¶<guard>¶list(c(a - N * b, N - k * P))¶}
{¶d <- NULL¶for (i in seq_along(y)) d[i] <- p[[i]] - y[i] * sum(<matrix>[i, 1:2] * y)¶list(d)¶}
{¶p <- if (t > 1) v else <vector>¶with(as.list(c(y, p)), list(c(a - N, N - k * P)))¶}
{¶y[y > 0.9] <- 0.9¶list(unlist(p)[1:2] - <matrix>[1:2, 2:3] %*% y)¶}
list(sapply(1:2, function(i) <vector>[i] - p[[3]] * y[-i] * y[i]))
{¶p <- unlist(p)¶if (t > 1) p <- p * <vector>¶with(as.list(c(y, p)), list(c(a - N, b - k * P)))¶}
"""),
    "guard": _lines("""
stopifnot(N > -1)
if (N < -1) stop("negative")
if (t > 1) return(list(c(-N, <n>)))
if (N > 0.7 && t > 0.5) N <- N / 2
N <- max(N, 0.6)
ifelse(t > 1, N <- N / 2, P <- P / 2)
P <- ifelse(t %% 3 < 0.5, P, <n>)
for (i in 1:2) { if (t > i / 2) next; N <- N * 0.9 }
P <- P * approxfun(c(0, 1, 3), c(1, <n>, 1), rule = 2)(t)
"""),
    "parameters": ["<vector>", "<list>", "v", "<frame>[<i>, ]"],
    "start": ["c(N = <n>, P = <n>)", "c(N = a[[1]], P = <n>)", "setNames(v[1:2], c('N', 'P'))"],
    "times": ["0:2", "seq(0, 2, by = 0.25)", "c(0.5, 1, 2)", "seq(0, 2, length.out = 201)"],
    "solver": ["ode", "ode", "ode", "ode", "lsoda", "radau"],
    "option": [*[""] * 12, ", rtol = 1e-8", ", hmax = 0.1", ", maxsteps = 1e4"],
    "method": _lines("""
"rk4"
"euler"
"iter"
"ode45", rtol = 1e-9, atol = 1e-9
"bdf"
rk4
rkMethod("rk45dp7"), rtol = 1e-9, atol = 1e-9
rkMethod("rk2")
"rk4", hini = 0.01
"""),
    "program": ["f <- function(t, y, p) <rates>\n<runs>"],
    "runs": _lines("""
out <- <solver>(<start>, <times>, f, <parameters><option>)
out <- <solver>(<start>, <times>, f, <parameters><option>)
out <- as.data.frame(ode(func = f, parm = <parameters>, y = <start>, time = <times>))
out <- ode(<start>, <times>, f, <parameters>, method = <method>)
out <- do.call(ode, list(y = <start>, times = <times>, func = f, parms = <parameters>))
g <- function(t, y, p, a = 1) f(t, y * a, p)¶out <- ode(<start>, <times>, g, v, a = 1e-9)
g <- function(t, y, p, share = 1) f(t, y * share, p)¶out <- ode(<start>, <times>, g, v, share = <n>)
for (row in 1:nrow(D)) out <- ode(<start>, <times>, f, D[row, ])
for (x in c(<n>, <n>)) { v["a"] <- x; out <- ode(<start>, <times>, f, v) }
out <- apply(<frame>, 1, function(row) ode(<start>, <times>, f, row))
run <- function(a = <n>, b = <n>) ode(<start>, <times>, f, c(a = a, b = b, k = k))¶out <- <calls>
g <- function(...) { b <<- 0.9; f(...) }¶for (i in 1:2) out <- ode(<start>, 0:2, g, <vector>)
"""),
    "calls": _lines("""
run(b = <number>)
Map(run, b = c(<n>, <n>), a = <n>)
mapply(run, c(<n>, <n>), MoreArgs = list(b = <n>), SIMPLIFY = FALSE)
lapply(c(<n>, <n>), run, a = <n>)
do.call(run, L[c("b", "a")])
Vectorize(run, SIMPLIFY = FALSE)(c(<n>, <n>))
lapply(split(D, 1:3), function(row) run(row$a, row$k))
"""),
    "afterwards": ["print(tail(out, 1))", "a <- 5; v[] <- 0", "try(plot(out), silent = TRUE)"],
}
BESIDE = "a <- <n>\nv[<name>] <- <n>\n"
MAX_DEPTH = 4
# The reader does not follow these, so a script that has one need not open.
RARE = re.compile(
    r"\b(list2env|get|tryCatch|replicate|match\.arg|head|tail|round|diff|replace|array|crossprod|"
    r"colMeans)\((?!out\b)|letters|as\.list\(environment|rbind\(D\["
)


def _expand(template, chance, depth=0):
    def entry(found):
        if found[1] == "n":
            return f"{chance.uniform(0.1, 0.95):.3f}"
        options = GRAMMAR[found[1]]
        is_value = found[1] in ("number", "vector", "matrix", "frame", "list")
        ends = is_value and chance.random() < depth / MAX_DEPTH
        text = _expand(chance.choice(options[:4] if ends else options), chance, depth + is_value)
        has_operator = re.search(r" [-+*/%|]", re.sub(r"\(.*\)", "", text))
        return f"({text})" if is_value and has_operator else text

    return re.sub(r"<(\w+)>", entry, template)


def generate(seed):
    """Return the files of one script, by their names."""
    chance = random.Random(seed)
    return {"main.R": _expand(SCRIPT, chance), "beside.R": _expand(BESIDE, chance)}
