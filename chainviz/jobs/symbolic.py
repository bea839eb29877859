"""The analysis in symbols as a job: the Jacobian first, and then a task for each face."""

from functools import partial

from chainviz.analysis.symbolic.derivation import derive_face, find_overview, join_faces
from chainviz.analysis.symbolic.premises import Premises
from chainviz.analysis.symbolic.results import Derivation
from chainviz.jobs.tasks import Fetch, Progress, task


def derivation_job(premises: Premises, fetch: Fetch) -> Progress[Derivation]:
    overview = fetch(task(find_overview, premises))
    if overview is None:
        return Progress(0, None)
    faces = [fetch(task(derive_face, premises, survivors)) for survivors in overview.faces]
    done = [face for face in faces if face is not None]
    if len(done) < len(faces):
        share = len(done) / len(faces)
        return Progress(share, None, 1 - share)
    return Progress(1, partial(join_faces, overview, done))
