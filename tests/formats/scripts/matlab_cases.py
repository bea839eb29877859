"""Small MATLAB scripts that each set `k`. `make verify` confirms the values in Octave."""

SETTER = "function put(x)\nglobal g\ng = x;\nend\n"
COUNTER = "function z = next()\nglobal k\nk = k + 1; z = 1;\nend\nglobal k\nk = 1; "

READ = {
    "a mask of truths": ("k = [0 0]; k([true true]) = 3;", [3, 3]),
    "a mask set in parts": ("m = false(1, 3); m(2:3) = true; k = 4:6; k = k(m(:));", [5, 6]),
    "a mask that comes to be": ("m(2) = true; k = [7 8]; k = k(m);", [8]),
    "a mask as numbers": ("k = [7 8]; k = k(double([true true]));", [7, 7]),
    "a mask that grows from nothing": ("m = [[] true true]; k = [7 8]; k = k(m);", [7, 7]),
    "a mask on a matrix": ("A = [1 5; 6 2]; A(A > 4) = [8 9]; k = A;", [1, 8, 9, 2]),
    "the largest of truths": ("k = [7 8]; k = k(max([true false], [false true]));", [7, 8]),
    "the sizes one by one": ("[m, n, o] = size(ones(4, 2)); k = [m n o];", [4, 2, 1]),
    "a long range on end": ("k = size((1:500)' + 1);", [500, 1]),
    "a range up to a size": ("k = 1:size(ones(2, 3));", [1, 2]),
    "cells in a loop": ("k = 0; for c = {[1 2], [3 4]}, k = k + c{1}; end", [4, 6]),
    "cells in rows": ("c = {1, 2; 3, 4}; k = [c{:}, c{2, 1}, size(c)];", [1, 3, 2, 4, 3, 2, 2]),
    "a column of cells": ("k = 0; for c = {1; 2}, k = k + 1; end", [1]),
    "cells that are joined": ("c = [{1}, {[2 3]}, 4]; k = [numel(c), c{3}];", [3, 4]),
    "a cell in a cell": ("c = {{1, 2}, 3}; c{1}{2} = 5; k = [numel(c), c{1}{:}];", [2, 1, 5]),
    "structures from cells": ("s = struct('a', {1, 2}, 'b', 3); k = [s.a, s(2).b];", [1, 2, 3]),
    "the size of a structure": ("s.a = 1; s.b = 2; k = [numel(s), length(s)];", [1, 1]),
    "structures in a loop": ("s(1).a = 2; s(2).a = 3; k = 1; for x = s, k = k*x.a; end", [6]),
    "a field left empty": ("s(2).a = 3; k = [isempty(s(1).a), s.a];", [1, 3]),
    "fields by name": ("s.a = 2; s.b = 3; n = {'a', 'b'}; k = s.(n{2});", [3]),
    "results beside values": ("p.k = 2; p.out(:, 1) = sort([2 1]); k = p.k;", [2]),
    "a matrix from its columns": ("k(:, 1:2) = [1 2; 3 4];", [1, 3, 2, 4]),
    "a cleared matrix": ("k = [1 2 3]; clear k\nk(2) = 5;", [0, 5]),
    "all but one cleared": ("a = 2; k = [1 2]; clearvars -except a\nk(1) = a;", [2]),
    "a cleared declaration": (
        "function z = f()\nglobal g\nz = g;\nend\nglobal g; g = 2; clear g; g = 3; k = f();",
        [2],
    ),
    "a cleared global": ("global g; g = [1 2]; clear global g\nglobal g\ng(1) = 4; k = g;", [4]),
    "a global not declared": (SETTER + "g = 1; put(2); k = g;", [1]),
    "a global declared in a branch": (
        SETTER + "a = 0; g = 1; if a > 1, global g; end\nput(2); k = g;",
        [1],
    ),
    "a function defined again": (
        "function z = f()\nz = 1;\nend\na = f();\nfunction z = f()\nz = 2;\nend\nk = [a, f];",
        [1, 2],
    ),
    "a handle under its own name": (
        "function z = f(x)\nz = 2*x;\nend\nf = @f; g = f; k = g(2);",
        [4],
    ),
    "values kept by a handle": ("a = 1; f = @() a; a = 2; k = f();", [1]),
    "results through a handle": ("f = @() deal(1, 2); [a, b] = f(); k = [a b];", [1, 2]),
    "a command with quoted text": ("k = 1; disp 'a;k=2'", [1]),
    "a switch on text": ("k = 1; switch 'a', case {'b', 'a'}, k = 2; end", [2]),
    "a try that works": ("try\nk = 1;\ncatch problem\nk = 2;\nend", [1]),
    "a try that stops": ("try\nk = 1; error('x'); k = 2;\ncatch problem\nk = k + 4;\nend", [5]),
    "text with letters in common": ("k = 1; if 'summer' == 'winter', k = 2; end", [1]),
    "a number's own test": ("k = 1; if [1 0], k = 2; elseif [], k = 3; end", [1]),
    "halves are rounded away": ("k = round([2.5 -2.5 0.4]);", [3, -3, 0]),
    "a row or a column": (
        "a = 1; if a > 2, v = [1 2]; else, v = [1; 2]; end\nk = size(v);",
        [2, 1],
    ),
    "a mask or indices": (
        "a = 1; if a < 2, m = [true true]; else, m = [1 2]; end\nk = [7 8]; k = k(m);",
        [7, 8],
    ),
    "work that changes nothing": ("global k; k = 2; z = fzero(@(x) x - k, 1); disp(z)", [2]),
    "remainders": ("k = [mod(-1, 3), rem(-1, 3), mod(1.5, 0.5)];", [2, -1, 0]),
    "a loop's last value": ("k = 5; for k = 1:2, end", [2]),
    "an update in place": ("k = 3; k *= 1 + 1;", [6]),
}

REFUSED = {
    "a global set through a handle": (SETTER + "global g; g = 1; arrayfun(@put, 2); k = g;", "may"),
    "a global set by a missing function": ("global k; k = 1; z = tune(2);", "bring tune.m"),
    "a missing script": ("k = 1; settings()", "bring settings.m"),
    "a structure that is unpacked": ("k = 1; p.k = 2; unpack(p);", "unpack may change"),
    "text that is loaded": (
        "s = 'a'; load old\nif strcmp(s, 'a'), k = 1; else, k = 2; end",
        "load",
    ),
    "an array that may be loaded": ("load old\nk(1) = 1;", "load may set"),
    "a name that is loaded": ("k = 1; load('old', 'k')", "load may"),
    "an eval of made-up text": ("k = 1; eval(sprintf('k = %d', 2));", "eval may change"),
    "a caller's variable": (
        "function f()\nassignin('caller', 'k', 2);\nend\nk = 1; f();",
        "assignin",
    ),
    "what follows unknown cells": ("c = num2cell(sort([1 2])); d = {c{:}, 3}; k = d{2};", "sort"),
    "arguments that are not counted": (
        "f = @(varargin) nargin; c = num2cell(sort([1 2])); k = f(c{:});",
        "sort",
    ),
    "a result after several cells": ("c = cell(1, 2); [c{:}, k] = deal(5, 6, 7);", "this result"),
    "a deleted column": ("k = [1 2; 3 4]; k(:, 1) = [];", "deletion"),
    "a deleted cell": ("c = {1, 2}; c(1) = []; k = c{1};", "deletion"),
    "any number of results": (
        "function varargout = f()\nvarargout = {4, 5};\nend\nk = numel(f());",
        "varargout",
    ),
    "a test for a variable": ("k = 1; if ~exist('z', 'var'), k = 2; end", "exist"),
    "a list of fields": ("s.a = 2; n = fieldnames(s); k = s.(n{1});", "fieldnames"),
    "a loop with no turns": ("i = 5; for i = 1:0, end; k = [numel(i) 1];", "no turns"),
    "a remainder near zero": ("k = 1 + mod(0.3, 0.1);", "rounding"),
    "a test that stops early": ("k = 1; if 1 | [], k = 2; end", "empty"),
    "the last answer": ("ans = 1; 3 + 4; k = ans;", "'ans'"),
    "a call that a test skips": (COUNTER + "if 1 | next(), end", "inside this"),
    "a call in a switch": (COUNTER + "switch next(), case 5, case 1, end", "inside this"),
    "a call in an update": (COUNTER + "q = [0 0]; q(next()) += 1;", "inside this"),
    "the end of a range": ("k = 1; for x = 0:0.1:0.3, if x == 0.3, k = 2; end; end", "rounding"),
    "a symbol": ("k = 1; syms x k", "symbol"),
    "what follows an unknown size": ("v = [fliplr([1 2]), 3]; k = v(2);", "fliplr"),
    "what follows a size asked for": ("n = input('n'); v = [ones(1, n), 3]; k = v(2);", "input"),
    "what follows a range asked for": ("n = input('n'); v = [1:n, 3]; k = v(2);", "input"),
    "a try that may fail": ("k = 1; try, z = csvread('x'); k = 2; catch, end", "try"),
    "a dot of matrices": ("k = dot(eye(2), eye(2));", "vector"),
    "a third dimension": ("k = sum([1 2], 3);", "third"),
    "text that is unequal in part": ("k = 1; if 'ab' ~= 'ac', k = 2; end", "text"),
    "an increment": ("k = 1; ++k;", r"no \+\+"),
    "signed powers": ("k = 2^-1^2;", "powers"),
    "a cleared name in a loop": ("k = [1 2]; while rand > 0.5, clear k; end\nk(1) = 3;", "loop"),
}


def script_for(code):
    """Return a script that starts a run from `k`."""
    return f"1;\n{code}\node45(@(t, y) -y, [0 1], k);"
