"""What to tell the operator to do next."""

from daq.equipment import register as equipment
from daq.runs.history import Action, Run, RunKind, Step


def title(run: Run, step: Step) -> str:
    words = {
        Action.WEIGH_EMPTY: "Weigh empty",
        Action.WEIGH_FILLED: "Weigh filled",
        Action.READ_BATH: "Read the arms and the bath",
        Action.READ_HYDROMETER: "Read the hydrometer",
        Action.WEIGH_CHECK: "Weigh the check weight",
    }[step.action]
    several = run.kind is RunKind.CALIBRATION and step.filling
    return f"{words}, filling {step.filling} of {run.record.fillings}" if several else words


def instruction(run: Run, step: Step) -> str:
    name = run.equipment.name
    match step.action:
        case Action.WEIGH_EMPTY:
            return f"Clean and dry {name}, free it of static, and hang it in the balance case."
        case Action.WEIGH_FILLED:
            return (
                f"{_fill(run, step)} Wipe the tip and the outside, and hang it in the balance case."
            )
        case Action.READ_BATH:
            return (
                f"Stand {name} in the bath until the levels stop moving, about 10 min. "
                f"Read each arm to {run.equipment.division / 5}."
            )
        case Action.READ_HYDROMETER:
            return (
                f"Check that the paper scale of {name} has not moved; if it has, the hydrometer "
                "needs a new certificate. Float it in the sample, beside "
                "the thermometer, and read it once it is at rest."
            )
        case Action.WEIGH_CHECK:
            return f"Zero the balance, and put {name} in the middle of the pan."


def _fill(run: Run, step: Step) -> str:
    if run.sample:
        return (
            f"Fill {run.equipment.name} with {run.sample.name} until both levels are on the scale."
        )
    level = f"until each arm reads about {arm_target(run, step.filling):.1f}."
    if Step(Action.READ_BATH, step.filling - 1) in run.done and not run.repeats:
        return f"Take a little water out, {level}"
    return f"Fill {run.equipment.name} with boiled and cooled distilled water, {level}"


def arm_target(run: Run, filling: int) -> float:
    """Levels spread evenly from near the top of the scale to near the bottom (6.2.3)."""
    scale = equipment.scale_of(run.equipment)
    share = 15 / 16 - 14 / 16 * (filling - 1) / (run.record.fillings - 1)
    return float(scale.lowest) + float(scale.highest - scale.lowest) * float(share)
