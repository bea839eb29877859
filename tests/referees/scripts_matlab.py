"""Generated MATLAB scripts, and what Octave makes of them.

Octave runs each script with a stand-in for `ode45`, which prints the start, the span, and the rates
at a few points. chainviz must agree or refuse. Only scripts that the tests wrote are ever run.
"""

import random
import re
import subprocess
from collections import Counter, defaultdict

import numpy as np

from chainviz import InputError, Scenario
from chainviz.formats.scripts.bundles import bundle_of
from chainviz.formats.scripts.reading import read_script
from chainviz.library.catalogue import model_in
from chainviz.model.expression import evaluate_at

POINTS = [(0.37, 0.23, 2.91, 1.13), (2.61, 3.17, 0.41, 0.67), (6.43, 1.39, 1.71, 4.07)]
TOLERANCE = 1e-9  # Both sides do the same arithmetic, but not in the same order.

STAND_IN = f"""function [t, y] = ode45(f, span, start, options, varargin)
  points = {np.ravel(POINTS).tolist()};
  found = [span(1); span(end); start(:)];
  for point = reshape(points, 4, [])
    rates = feval(f, span(1) + point(1), point(2 + mod(0:numel(start) - 1, 3))(:), varargin{{:}});
    if nargin > 3 && isfield(options, 'Mass') && ~isempty(options.Mass)
      rates = options.Mass \\ rates(:);
    end
    found = [found; rates(:)];
  end
  if ~isreal(found) || numel(found) ~= 2 + 4*numel(start), error('no run'); end
  printf('\\n@run%s\\n', sprintf(' %.17g', found));
  t = [span(1); span(end)];
  y = [start(:)'; 2*start(:)'];
end
"""

# In a pattern, <s> is any number, <v> a column of three, <m> a mask, <b> a test, <i> an index,
# <n> a plain number, and <do> a statement. A # makes the name of a function unique.
GRAMMAR = {
    "s": """a | b | <n> | <n> | u(<i>) | p.r | p.w(<i>) | A(<i>, <i>) | C{1}(<i>) | S(2).k | G
        | (<s> + <s>) | <s>*<s> | (<s> - <s>) | <s>/(1 + abs(<s>)) | sum(<v>) | max(<v>) | v(end)
        | min(<s>, <s>) | mean(<v>) | dot(<v>, <v>) | (<v>'*<v>) | g(<s>) | twice#(<s>) | (<b>)
        | exp(-abs(<s>)) | mod(<s>, 0.7311) | rem(<s>, 0.7311) | round(<s> + 0.01234) | sum([S.k])
        | numel(C) | size(A(:, 1:2), 2) | length(u(m)) | sum(u(m)) | sum(<m>) | A(end) | A(4)
        | -2^2*<s> | p.(name) | feval(g, <s>) | capped#(<s>, <s>) | capped#(<s>) | total#(C{:})
        | sum(sum(A(m, :))) | max(max(A)) | S(end).k | prod(size(C)) | size((1:400)', 1)/400""",
    "v": """u | v | p.w | C{2} | [<n>; <n>; <n>] | [<s>; <s>; <s>] | [a -b <s>]' | (<v> + <v>)
        | (<v>.*<v>) | (<s>*<v>) | (A*<v>) | A(:, <i>) | A(<i>, :)' | sum(A)' | sum(A, 2) | diag(A)
        | (<v>.*<m>) | max(<v>, <s>) | max(A, [], 2) | cumsum(<v>) | u([3 1 2]) | v(end:-1:1)
        | (1:3)' | linspace(<n>, <n>, 3)' | repmat(<s>, 3, 1) | [u(2:end); <s>] | (<v>.^2)
        | reshape(A(1:3), [], 1) | mean(A - <v>', 1)' | double(<m>) | (<v>./(1 + <v>.^2))""",
    "m": """m | ~m | [true; false; true] | [true; true; true] | (<v> > <n>) | (m & <m>) | true(3, 1)
        | logical([1; 1; 0]) | [m(2:3); true] | (m | <m>) | m([3; 2; 1]) | repmat(true, 3, 1)""",
    "b": """<s> > <n> | <s> <= <n> | any(<m>) | all(<m>) | m(<i>) | (<b> && <b>) | (<b> || <b>)
        | ~(<b>) | strcmp(name, 'r') | isfield(p, 'z') | isempty(u(m)) | name == 'r'""",
    "i": "1 | 2 | 3",
    "do": """a = <s>; | b = <s>; | u = <v>; | v = <v>; | u(<i>) = <s>; | u(<m>) = <s>; | m = <m>;
        | v(:) = <s>; | v([1 3]) = [<s> <s>]; | A(<i>, :) = <v>; | A(:, <i>) = <v>; | A = A';
        | A(A > <n>) = <n>; | A(m, <i>) = <s>; | m(<i>) = true; | p.r = <s>; | p.w(<i>) = <s>;
        | q = p; q.r = <s>; | q = u; q(1) = <s>; | p.z = <s>; | p = changed#(p); | G = <s>;
        | p.deep.x(2) = <s>; a = sum(p.deep.x); | C{2} = <v>; | C{1}(<i>) = <s>; | C = C';
        | C{end + 1} = <v>; | C = [C(2), {<v>}]; | S(2).k = <s>; | S(end + 1).k = <s>;
        | S = struct('k', {<s>, <s>}); | name = 'q'; | g = @(x) x*a + <n>; | g = @twice#;
        | [a, b] = deal(<s>, <s>); | [a, b] = size(A(1:2, :)); | [~, b] = pair#(<s>); | a += <s>;
        | [u, v] = C{1:2}; | q = num2cell(<v>); [a, b] = q{2:3}; | set_global#(<s>);
        | q = []; for k = 1:3, q(end + 1) = k*<s>; end; u = q';
        | if <b>, <do> end | if <b>, <do> else, <do> end | if <m>, <do> elseif <b>, <do> end
        | for k = 1:2, <do> end | for k = A, u = u + 0.1*k; end | for k = u, a = sum(k); end
        | for k = C, v = v + k{1}; end | for k = 1:numel(S), b = b + S(k).k; end
        | for k = 1:3, if u(k) > <n>, continue; end; v(k) = <s>; end
        | for k = 1:3, if k > <i>, break; end; a = a + k; end
        | k = 0; while k < 2, k = k + 1; b = b/2; end
        | switch name, case {'q', 'x'}, <do> otherwise, <do> end
        | switch <i>, case 1, <do> case {2, 5}, <do> end | try, <do> catch, <do> end
        | try, a = <s>; error('no'); catch, b = <s>; end
        | disp(size(u)); | fprintf('%g\\n', a); | q = num2str(a); | q = sort(u);""",
    # These are not for the rates.
    "once": """clear A; A(3, 3) = <n>; A(1, 2) = <n>; | clear u; u(3, 1) = <n>; | settings#;
        | clear('m'); m(3, 1) = true; | clear p*; p.r = <n>; p.q = <n>; p.w(3, 1) = <n>;
        | z = 1; | run('settings#.m'); | settings#(); | q = arrayfun(@twice#, u);""",
    # chainviz follows none of these, so it must lose whatever they change.
    "odd": """eval('a = 2.5;'); | u = flipud(u); | q = [fliplr([1 2]), 3]; a = q(2);
        | arrayfun(@set_global#, 1.5); | cellfun('set_global#', {2.5}); | [a, b] = max(u);
        | u = A \\ v; | A = A^2; | a = double(int8(b)); | a = counter#() + counter#();
        | try, a = 2.5; q = u(7); a = 3.5; catch, end | q = zeros(2, 2, 2); a = numel(q);
        | q = containers.Map(); q('k') = 1; z = q; z('k') = 2; a = q('k');
        | q = [u; v]; q([1 4 5]) = []; u = q; | q = [A, u]; q(:, <i>) = []; A = q;
        | u(find(m)) = <s>; | if ~exist('z', 'var'), a = <s>; end | for a = 1:0, end; a = sum(a);
        | v(1:2) = fliplr([1 2]); | a = sum(dot(A, A)); | a = max(linspace(1, 2, 1));""",
    # Values of every shape and class meet here. Octave rejects many such scripts.
    "x": """1 | 2 | 3 | 0 | <n> | true | false | [] | [1 2] | [2; 1] | [<n> <n> <n>] | (1:3)'
        | [1 2; 2 1] | [<n> 0; <n> <n>; 1 <n>] | [true false] | [true; true] | zeros(1, 0) | w
        | [true false; true true] | (<x> + <x>) | (<x>*<x>) | (<x>.*<x>) | (<x> > <x>) | <x>'
        | (~<x>) | (<x> & <x>) | (<x>:<x>) | [<x>, <x>] | [<x>; <x>] | w(<j>) | w(<j>, <j>)
        | w | (1:3) | (-<x>) | <f>(<x>) | <f>(<x>) | <h>(<x>, <x>) | max(<x>, [], <i>)
        | reshape(<x>, <x>, <x>) | repmat(<x>, <x>, <x>) | [{<x>, <x>; <x>, <x>}{<j>}]
        | size({<x>, <x>}(<j>)) | size([{<x>}, <x>]) | [struct('f', num2cell(<x>)).f]""",
    "j": "<x> | <x> | <i> | : | : | end | end + 1",
    "f": """sum | prod | mean | any | all | min | max | cumsum | diag | size | numel | length
        | isempty | find | logical | double | zeros | true | abs | floor | transpose | eye""",
    "h": "sum | mean | any | min | size | dot | zeros | eye | repmat | reshape | vertcat | times",
    "change": """w = <x>; | w(<j>) = <x>; | w(<j>, <j>) = <x>; | w(<j>) = []; | w(<j>, <j>) = [];
        | q(<j>, <j>) = <x>; w = q; | q(<j>) = <x>; w = q; | if <x>, w = <x>; end
        | q = []; for k = <x>, q = [q, size(k)]; end; w = q;""",
}
CHOICES = {
    kind: re.split(r"\s+\| (?!<m>\))", " ".join(patterns.split()))
    for kind, patterns in GRAMMAR.items()
}

SETUP = """global G
G = <n>; a = <n>; b = <n>; name = 'r';
u = [<n>; <n>; <n>]; v = [<n>, <n>, <n>]';
A = [<n> <n> 0
     <n>, -<n>, <n>; 0 <n> <n>];
m = [true; false; true];
p = struct('r', <n>, 'q', <n>); p.w = [<n>; <n>; <n>];
C = {u, [<n>; <n>; <n>]};
S(1).k = <n>; S(2).k = <n>;
g = @(x) b*x;"""
NAMES = "a, b, u, v, A, m, p, C, S, g, name"
FUNCTIONS = {
    "twice#": "function z = twice#(x)\nz = 2*x;\nend",
    "pair#": "function [x, z] = pair#(x)\nz = x + nargout;\nif x > 1, return; end\nz = -z;\nend",
    "capped#": "function x = capped#(x, top)\nif nargin < 2, top = 1; end\n"
    "if x > top\nx = top;\nreturn\nend\nx = x/2;\nend",
    "total#": "function z = total#(varargin)\nz = nargin + sum(varargin{end});\nend",
    "changed#": "function p = changed#(p)\np.r = 2*p.r;\nend",
    "set_global#": "function set_global#(x)\nglobal G\nG = x;\nend",
    "counter#": "function z = counter#()\npersistent n\nif isempty(n), n = 0; end\n"
    "n = n + 1;\nz = n;\nend",
}
ENDINGS = [
    "d = <v> - y.*<v>;",
    "d = zeros(3, 1);\nif <b>, return; end\nd = y.*<v>;",
    "for k = 1:numel(y)\nd(k, 1) = y(k)*<s> - t;\nend",
    "d = <v> + A*y;\nd(y > 2 & d > 0) = 0;",
    "d = <v>;\nk = y > <n>;\nd(k) = <s>*u(k).*y(k) - exp(-y(k))/2 + sum(v(k));",
    "d = <v>;\nk = y > <n>;\nq = y(k);\nd(~k) = max(d(~k), <s>) + sum(q.^2);",
    "d = [<s>*y(1); ...\n<s> - y(2)\n-y(3)*sin(t)];",
]
OPTIONS = ["[]", "odeset('RelTol', 1e-8)", "odeset(odeset('abstol', 1e-9), 'MaxStep', 1)"] * 6
OPTIONS += ["odeset('mass', 2*eye(3))", "setfield(odeset, 'Mass', 3*eye(3))"]


def _expand(text, chance, depth=0):
    def choose(found):
        if found[1] == "n":
            return f"{chance.uniform(0.1, 2):.4f}"
        patterns = CHOICES[found[1]]
        if depth > 1 and found[1] != "j":
            patterns = [
                pattern for pattern in patterns if not re.search("<[svmbxj]>|<do>", pattern)
            ]
        return _expand(chance.choice(patterns), chance, 0 if found[1] == "do" else depth + 1)

    return re.sub(r"<(\w+)>", choose, text)


def generate(seed):
    """Return the files of a script by their names, with the main one first."""
    chance = random.Random(seed)
    lines = chance.choices(["<do>", "<once>", "<odd>"], [24, 4, 1], k=chance.randint(2, 6))
    work = "\n".join(chance.choices(["<do>", "u = u.*y;", "a = a*y(2);", "b = b + t;"], k=3))
    body = f"{work}\n{chance.choice(ENDINGS)}\nend"
    style = chance.choice(["anonymous", "local", "beside", "further", "nested"])
    functions, files = [], {"settings#.m": "a = <s>;\nif <b>, return; end\nu(2) = <s>;"}
    function, further = f"@(t, y) rates#(t, y, {NAMES})", ""
    rates = f"function d = rates#(t, y, {NAMES})\nglobal G\n{body}"
    if style == "anonymous":
        lines += ["f = @(t, y) <v>.*y - <s>*y.^2 + t*<v>;", "<do>"]
        function = "f"
    elif style == "nested":
        lines += ["function d = rates#(t, y)\nown = <v>;\nd = own.*y - <s>*t;\nend", "f = @rates#;"]
        lines, function = [*lines, "<do>"], "f"
    elif style == "beside":
        files["rates#.m"] = f"{rates}\nfunction z = twice#(x)\nz = 3*x;\nend"
    else:
        functions.append(rates)
    if style == "further":
        function, further = "@rates#", f", {NAMES}"
    span = chance.choice(["[0 9]", "0:0.5:8", "linspace(2, 7, 400)'", "[1, 5 + a^2]"])
    solve = f"[T, Y] = ode45({function}, {span}, <v>, {chance.choice(OPTIONS)}{further});"
    if chance.random() < 0.2:
        solve = f"for turn = [<n> <n>]\nb = turn;\n<do>\n{solve}\nend"
    script = "\n".join([SETUP, *lines, solve, "disp(size(Y))"])
    for name, text in FUNCTIONS.items():
        files[f"{name}.m"] = text
    if style == "nested":
        main = f"function main#()\n{script}\nend"
    elif chance.random() < 0.5:
        main = "\n".join([f"function main#()\n{script}\nend", *functions])
    else:
        main = "\n".join(["1;", *functions, script])
    files = {"main#.m": main, **files}
    return {
        name.replace("#", f"_{seed}"): _expand(text, chance).replace("#", f"_{seed}")
        for name, text in files.items()
    }


def generate_shapes(seed):
    """Return a script whose start tells the size, the class and the elements of a value."""
    start = "[size(w), sum((1:99)(w(w == 1))), double(w(:)')]"
    text = f"w = [2 1 3];\nw = <x>;\n<change>\node45(@(t, y) -y, [0 1], {start});"
    return {f"main_{seed}.m": _expand(text, random.Random(seed))}


def octave_runs(program, scripts, folder):
    """Return the runs that each script makes, or None for one that fails or is not finite."""
    (folder / "ode45.m").write_text(STAND_IN)
    (folder / "attempt.m").write_text(
        "function attempt(script_name)\neval([script_name ';']);\nend"
    )
    lines = ["warning('off', 'all');"]
    for index, files in enumerate(scripts):
        for name, text in files.items():
            (folder / name).write_text(text + "\n")
        main = next(iter(files)).removesuffix(".m")
        lines.append(
            f"printf('\\n@case {index}\\n'); clear -global; "
            f"try, attempt('{main}'); catch, printf('\\n@failed\\n'); end"
        )
    (folder / "everything.m").write_text("\n".join(lines))
    printed = subprocess.run(
        [program, "--norc", "everything.m"], cwd=folder, capture_output=True, text=True, check=True
    )
    runs = defaultdict(list)
    for word, *numbers in map(str.split, re.findall("(?m)^@.*", printed.stdout)):
        if word == "@case":
            made = runs[int(numbers[0])]
        else:
            made.append(np.array(numbers or ["nan"], float))
    return [made if made and np.isfinite(np.hstack(made)).all() else None for made in runs.values()]


def text_of(files):
    """Return the one text that the main script makes with the files that it calls on."""
    main, *others = files
    texts = dict.fromkeys([main])
    while True:
        named = [name for name in others if name[:-2] in "".join(map(files.get, texts))]
        if texts.keys() >= {*named}:
            return bundle_of({name: files[name] for name in texts}).text
        texts |= dict.fromkeys(named)


def read_runs(text):
    """Return the length, start and rates of each run that chainviz offers; None if refused."""
    found = []
    for choice in range(len(read_script(text, ".m").runs)):
        try:
            model = model_in(text.encode(), "script.m", choice + 1)
        except InputError:
            found.append(None)
            continue
        scenario, species = Scenario(model), model.equations.species
        has_span = "gives no time span" not in model.description.summary
        numbers = [scenario.time if has_span else np.nan, *scenario.start.values()]
        for time, *state in POINTS:
            values = {name: state[index % 3] for index, name in enumerate(species)}
            values |= {**scenario.parameters, "t": time}
            numbers += evaluate_at(
                model.equations.rates, {**scenario.parameters, **values, "t": time}
            )
        found.append(np.array(numbers, float))
    return found


def verdict(text, real_runs):
    """Return "right", "refused" or "misread"."""
    try:
        offered = read_runs(text)
    except InputError:
        return "refused"
    real = [np.array([run[1] - run[0], *run[2:]]) for run in real_runs]
    opened = [run for run in offered if run is not None]

    def is_among(run, others, first=0):
        first = 1 if np.isnan(run[0]) else first
        return any(
            run.shape == other.shape
            and np.allclose(run[first:], other[first:], TOLERANCE, TOLERANCE)
            for other in others
        )

    if not all(is_among(run, real) for run in opened):
        return "misread"
    if len(opened) < len(offered):
        return "refused"
    # Runs that differ only in their times are offered once.
    return "right" if all(is_among(run, opened, first=1) for run in real) else "misread"


def audit(program, generator, seeds, folder):
    """Return how often each verdict is given, and the seeds that were misread."""
    scripts = [*map(generator, seeds)]
    verdicts = {
        seed: verdict(text_of(files), runs)
        for seed, files, runs in zip(
            seeds, scripts, octave_runs(program, scripts, folder), strict=True
        )
        if runs
    }
    return Counter(verdicts.values()), [seed for seed in verdicts if verdicts[seed] == "misread"]
