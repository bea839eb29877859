"""The real XPPAUT, and exported scripts, run in a folder of the test's own."""

import io
import re
import subprocess

import numpy as np

# Octave has no dde23. These follow its documented calls, by the method of steps on a fine grid.
DDE23 = """function sol = dde23(f, lags, history, span, options)
  sol = history;
  if ~isstruct(sol), sol = struct('x', [], 'y', [], 'past', history, 'first', span(1)); end
  if nargin > 4, y = options.InitialY; else, y = deval(sol, span(1)); end
  t = span(1);
  while t < span(2)
    grid = linspace(t, min(t + min(lags), span(2)), 401);
    Z = arrayfun(@(lag) {deval(sol, min(max(grid, t + 1e-11), grid(end) - 1e-11) - lag)}, lags);
    rate = @(k, y) f(grid(k), y, cell2mat(cellfun(@(z) {z(:, k)}, Z)));
    h = grid(3) - grid(1);
    for k = 1:2:399
      a = rate(k, y(:, end)); b = rate(k + 1, y(:, end) + h/2*a);
      c = rate(k + 1, y(:, end) + h/2*b); d = rate(k + 2, y(:, end) + h*c);
      y(:, end + 1) = y(:, end) + h/6*(a + 2*b + 2*c + d);
    end
    sol.x = [sol.x, grid(1:2:end)]; sol.y = [sol.y, y];
    t = grid(end); y = y(:, end);
  end
end
"""
DDESET = "function options = ddeset(varargin)\n  options = struct(varargin{:});\nend\n"
DEVAL = """function y = deval(sol, times)
  is_early = times(:)' < sol.first | isempty(sol.x);
  y = cell2mat(arrayfun(@(t) {sol.past(t)}, times(is_early)(:)'));
  if ~all(is_early), y = [y, interp1(sol.x', sol.y', times(~is_early)(:), 'extrap')']; end
end
"""


def run_xppaut(text, folder, options=""):
    """Its output: a row for each time, with the variables after the time."""
    if options:
        body = re.split(r"(?im)^\s*d(?:one)?\s*$", text)[0]
        text = f"{body}\n@ {options}\ndone\n"
    (folder / "model.ode").write_text(text, "utf-8")
    (folder / "output.dat").unlink(missing_ok=True)
    command = ["xppaut", "model.ode", "-silent"]
    said = subprocess.run(
        command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL, timeout=100
    )
    assert (folder / "output.dat").exists(), said.stdout[-400:]
    return np.loadtxt(folder / "output.dat", ndmin=2)


def run_script(program, path, text):
    path.write_text(text, "utf-8")
    # Octave calls a file of functions by its name.
    words = ["--quiet", "--eval", path.stem] if path.suffix == ".m" else [path]
    if "dde23(" in text:
        (path.parent / "dde23.m").write_text(DDE23)
        (path.parent / "ddeset.m").write_text(DDESET)
        (path.parent / "deval.m").write_text(DEVAL)
    said = subprocess.run(
        [program, *words], cwd=path.parent, capture_output=True, text=True, timeout=900
    )
    assert said.returncode == 0, said.stderr
    return np.genfromtxt(io.StringIO(said.stdout), delimiter=",", skip_header=1)
