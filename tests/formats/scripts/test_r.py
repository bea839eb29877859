"""R's rules, on scripts whose rates are worked out here by hand."""

import contextlib
import random
import re

import pytest

from chainviz import InputError, Scenario, load_model
from chainviz.library.catalogue import model_in
from chainviz.model.expression import evaluate_at
from tests.referees.scripts_r_grammar import generate

GROWTH = "f <- function(t, y, p) with(as.list(c(y, p)), list(r * N))"


def script(setup, call="ode(c(N = 2), 0:9, f, p)"):
    """Return a script of exponential growth. Its global r is there to be read by mistake."""
    return f"r <- 9; p <- c(r = 1)\n{GROWTH}\n{setup}\n{call}"


def growth_rate(model, time=0.0):
    (rate,) = evaluate_at(model.equations.rates, {**Scenario(model).parameters, "N": 1, "t": time})
    return float(rate)


def read(text, **options):
    return model_in(text.encode(), "script.R", **options)


RATE_IS_3 = [
    "d <- data.frame(r = c(2, 3), K = c(5, 7)); p <- d[2, ]",
    "d <- data.frame(site = c('pond', 'lake'), r = c(2, 3)); p <- d[d$site == 'lake', ]",
    "d <- data.frame(r = 1:2, K = 5, row.names = c('x', 'y')); d['y', 'r'] <- 3; p <- d['y', ]",
    "d <- data.frame(u = c(1, 3), v = c(2, 4)); p['r'] <- as.matrix(d)[2, 1]",
    "p['r'] <- nrow(data.frame(u = c(1, 1, 1), v = 0))",
    "p <- expand.grid(r = c(2, 3), K = c(5, 7))[4, ]",
    "m <- matrix(1, 2, 2); row.names(m) <- c('r', 'K'); m['r', ] <- c(3, 4); p <- m[, 1]",
    "p <- rbind(c(r = 2, K = 1), c(r = 3, K = 1))[2, ]",
    "p['r'] <- matrix(1:6, , 3)[1, 2]",
    "all <- vector('list', 2); all[[2]] <- c(r = 3); p <- all[[2]]",
    "p <- modifyList(list(in1 = list(r = 3, K = 1)), list(in1 = list(K = 2)))$in1",
    "p <- within(list(r = 1, K = 2), r <- r + K)",
    "e <- new.env(); e$p <- p; set <- function(x) x$p['r'] <- 3; set(e); p <- e$p",
    "set <- function(p) p['r'] <<- 3; set(c(K = 1))",
    "set <- function(p) p['r'] <- 5; p['r'] <- 3; set(p)",
    "make <- function(x) function() x; late <- make(r); r <- 3; p['r'] <- late()",
    "half <- function(x, y = x / 2) { x <- 6; y }; p['r'] <- half(1)",
    "p['r'] <- (1:4)[rep(c(FALSE, TRUE, FALSE), c(2, 1, 1))]",
    "p['r'] <- (1:4)[3.9]",
    "p <- c(r = p['r']); r <- 3",
    "`%+%` <- function(x, y) x + 2 * y; p <- p %+% 1",
    "p <- 3 %>% c(r = ., K = 1) %>% rev",
    "p <- NULL; rm(r); attach(list(r = 3))",
    "p <- if (r > 10) c(K = 1, r = 2) else c(r = 3, K = 4)",
    "p['r'] <- 3; unknown_plot(p); optim(p, function(p) p['r'] <- 5)",
    "ifelse(r > 5, p['r'] <- 3, p['r'] <- 5)",
    "p <- rev(list(r = 2, r = 3))",
    "p['r'] <- c(K, NA, 3)[3]",
    "warm <- function() r <<- 3; late <- function(x) { warm(); x }; p['r'] <- late(r)",
    "set <- function() { try(stop('no'), silent = TRUE); p['r'] <<- 3 }; set()",
    "p['r'] <- sum(c(1, 2)[ifelse(c(TRUE, TRUE), TRUE, 0)])",
    "all <- if (r > 1) TRUE else 0; p['r'] <- sum(c(1, 2)[all])",
]


@pytest.mark.parametrize("setup", RATE_IS_3)
def test_a_value_is_followed_as_r_would(setup):
    assert growth_rate(read(script(setup))) == 3


RUN = "run <- function(r = 1) ode(c(N = 2), 0:9, f, c(r = r))"


@pytest.mark.parametrize(
    "call",
    [
        "Map(run, r = c(2, 3))",
        "mapply(run, 2:3)",
        "apply(cbind(K = 1, r = 2:3), 1, function(row) run(row[['r']]))",
        "d <- data.frame(r = 2:3); for (i in seq_len(nrow(d))) do.call(run, d[i, , drop = FALSE])",
    ],
)
def test_each_scenario_is_a_run(call):
    assert [growth_rate(read(script(RUN, call), choice=number)) for number in (1, 2)] == [2, 3]


@pytest.mark.parametrize(
    ("setup", "call", "message"),
    [
        (RUN, "purrr::map_dfr(c(2, 3), ~ run(.x), .id = 'run')", "no value for r"),
        (RUN, "map(2:3, ~ run(.))", "no value for r"),
        (RUN, "purrr::pmap(data.frame(r = 2:3), run)", "no value for r"),
        (RUN, "foreach(r = 2:3, .combine = rbind) %do% run(r)", "no value for r"),
        ("p['r'] <- as.integer(1.9)", "ode(c(N = 2), 0:9, f, p)", "'as.integer' is not"),
        (RUN, "unknown_apply(2:3, run)", "no value for r"),
        (RUN, "unknown_apply(2:3, 'run')", "no value for r"),
        (RUN, "nls(N ~ run(r), start = list(r = 3))", "no value for r"),
        (RUN, "switch(readline(), fast = run(3), slow = run(2))", "no value for r"),
        (RUN.replace("run", "simulate.pond"), "simulate(3)", "no value for r"),
        ("", "d %>% rowwise() %>% do(ode(c(N = 2), 0:9, f, c(r = r)))", "may be a column"),
        ("g <- function(x) ode(c(N = 2), 0:9, f, p)", "optim(1, g); p['r'] <- 5", "changes after"),
        ("", "ode(c(N = 2), 0:9*2, f, p, method = 'euler')", "'euler' takes fixed steps"),
        ("", "ode(c(N = 2), 0:9, f, p, meth = rk4)", "'rk4' takes fixed steps"),
        ("", "euler(c(N = 2), seq(0, 9, 0.01), f, p)", "'euler' takes fixed steps"),
        ("", "rk(c(N = 2), 0:9, f, p, method = rkMethod('rk2'))", "'rk2' may take fixed"),
        ("", "ode(c(N = 2), 0:9/2, f, p, 'iter')", "iterates a map"),
        ("", "ode(c(N = 2), 0:9, f, p, event = list(data = d))", "events are not read"),
        ("", "ode(c(N = 2), 0:9, f, p, ynames = FALSE)", "no value for N"),
    ],
)
def test_a_run_that_may_be_another_model_is_refused(setup, call, message):
    with pytest.raises(InputError, match=message):
        read(script(setup, call))


@pytest.mark.parametrize(
    "setup",
    [
        "e <- new.env(); e$r <- 1; unknown(e); p['r'] <- e$r",
        "set <- function() p['r'] <<- 3; unknown(function() set())",
        "test_that('it grows', { p['r'] <- 3 })",
        "eval(parse(text = 'p[1] <- 3'))",
        "e <- parent.frame(); e$r <- 3; p <- NULL",
        "data(p)",
        "p <- exp(readRDS('fit.rds'))",
        "p['r'] <- c(exp(readRDS('fit.rds')), 3)[2]",
        "e <- new.env(size = 9); e$r <- 1; same <- e; same$r <- 3; p['r'] <- e$r",
        "e <- new.env(); e$r <- 1; same <- get('e'); same$r <- 3; p['r'] <- e$r",
        "p['r'] <- tryCatch({ warning('cold'); 1 }, warning = function(problem) 3)",
        "p['r'] <- tryCatch(log(-1) * 0 + 1, warning = function(problem) 3)",
        "p['r'] <- tryCatch({ message('cold'); 1 }, message = function(problem) 3)",
        "try({ p['r'] <- 3; log('a'); p['r'] <- 5 })",
        "try({ p['r'] <- 3; stopifnot(r < 0); p['r'] <- 5 })",
        "ignore <- function(x) 1; ignore(p['r'] <- 5)",
        "ignore <- function(x = { p['r'] <<- 5 }) 1; ignore()",
        "when <- function(on, x) if (on) x; set <- function() p['r'] <<- 5; when(FALSE, set())",
        "set <- function() p['r'] <<- 5; ifelse(TRUE, 1, set())",
        "add <- function() p['r'] <<- p['r'] + 1; replicate(2, add())",
        "g <- function(x) function() x; h <- function(z) g(z); k <- h(r); r <- 3; p[1] <- k()",
        "g <- function(x) function() x; h <- function(...) g(...); k <- h(r); r <- 3; p[1] <- k()",
        "T <- 5; rm(list = 'T'); p['r'] <- T",
        "eval(parse(text = 'T <- 3')); p <- c(r = T)",
        "g <- function() 1; eval(parse(text = 'g <- function() 3')); p <- c(r = g())",
        "i <- 2; for (i in NULL) 1; p['r'] <- length(i) + 1",
        "g <- function() { switch(readline(), a = return(2)); 3 }; p['r'] <- g()",
        "N <- 1; f <- function(t, y, p) { list2env(as.list(y), environment()); list(N) }",
        "warm <- function(x) UseMethod('warm'); warm.default <- function(x) p[1] <<- 3; warm(1)",
        "formals(f)$p <- 3",
        "p['r'] <- c(runif(2), 3)[2]",
        "q <- runif(2); p['r'] <- c(q, 3)[2]",
        "sapply(list.files(), source)",
        "p <- c(3, 1); names(p)[2] <- 'r'",
        "p['r'] <- plogis(1, scale = 2)",
        "p['r'] <- c(x = 1, y = 3)[expand.grid(name = c('y', 'x'))$name[1]]",
        "pond <- setRefClass('Pond')$new(); pond$r <- 1; pond$warm(); p['r'] <- pond$r",
        "f <- function(t, y, p) with(as.list(if (t > 1) c(K = 2) else p), list(r * y))",
    ],
)
def test_what_is_not_followed_leaves_no_stale_value(setup):
    with pytest.raises(InputError):
        read(script(setup))


@pytest.mark.parametrize(
    "call",
    [
        "ode(c(N = 2), seq(0, 9, 0.05), f, p, method = 'rk4')",
        "ode(c(N = 2), 0:9, f, p, method = 'rk4', hini = 0.05)",
        "ode(c(N = 2), 0:9, f, p, method = rkMethod('rk45dp7'))",
        "ode(c(N = 2), 0:9, function(t, y, p, a = 1) list(a * y), p, a = 1e-8)",
    ],
)
def test_options_that_only_bear_on_accuracy_change_nothing(call):
    assert growth_rate(read(script("", call))) == 1


@pytest.mark.parametrize(
    "body",
    [
        "if (t > 1) return(list(0)); list(3 * N, twice = 2 * N)",
        "if (t <= 1) return(list(3 * N, twice = 2 * N)); list(0)",
        "if (t > 1) return(list(0)); if (N > 5) return(list(1)); list(3 * N, twice = 2 * N)",
    ],
)
def test_outputs_that_a_guard_does_not_return_are_left_out(body):
    model = read(script(f"f <- function(t, y, p) with(as.list(y), {{ {body} }})"))
    assert [growth_rate(model, time) for time in (0, 2)] == [3, 0]
    assert "These outputs were left out: twice." in " ".join(model.warnings)


@pytest.mark.parametrize("change", ["parms(m)['r'] <- 3", "m@parms <- c(r = 3)"])
@pytest.mark.parametrize("ending", ["m <- sim(m); parms(m)['r'] <- 5", ""])
def test_a_model_of_simecols_has_the_values_that_it_is_simulated_with(change, ending):
    setup = """m <- new("odeModel", main = f, parms = p, init = c(N = 2), solver = "lsoda",
                        times = c(by = 1, from = 0, to = 9)); times(m)["to"] <- 20"""
    model = read(script(setup, f"{change}; {ending}"))
    assert (growth_rate(model), Scenario(model).time) == (3, 20)


def test_a_sourced_file_is_read_or_asked_for(tmp_path):
    path = tmp_path / "main.R"
    path.write_text("r <- 1\nsource(here::here('R', 'rates.R'))\node(c(N = 2), 0:9, f, NULL)")
    with pytest.raises(InputError, match=r"rates\.R.*Bring that file"):
        load_model(path)
    (tmp_path / "rates.R").write_text(f"r <- 3\n{GROWTH}\nif (FALSE) source('rates.R')")
    assert growth_rate(load_model(path)) == 3


def damaged(seed):
    """Return a generated script in which a few words are replaced by others of its own."""
    chance = random.Random(seed)
    words = re.findall(r'[\w.]+|"\w*"|[\s\S]', generate(seed)["main.R"])
    places = [place for place, word in enumerate(words) if re.match(r'[\w"]', word)]
    odd = ["NULL", "NA", "0", "-1", "1e9", "Inf", "TRUE", '""', "list()", "numeric(0)", "", "..."]
    for place in chance.sample(places[40:], 3):
        words[place] = chance.choice(odd) if chance.random() < 0.4 else words[chance.choice(places)]
    return "".join(words)


@pytest.mark.slow
def test_a_damaged_script_opens_or_gets_a_message():
    for seed in range(500):
        with contextlib.suppress(InputError):
            read(damaged(seed))
