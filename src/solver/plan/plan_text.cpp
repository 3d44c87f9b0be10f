// The plan in words, for ProcessSettings::on_plan.

#include "paraopt/detail/format.hpp"
#include "solver/plan/plan.hpp"

namespace paraopt {
namespace {

std::string described(const IntervalPlan& plan) {
    const std::string fallback = plan.has_fallback ? ", or a factor of all steps if that fails" : "";
    switch (plan.method.value) {
        case IntervalMethod::users_callables:
            return "the given callables";
        case IntervalMethod::newton:
            return "damped Newton, by GMRES on sweeps, or for few components on a sparse LU of all steps";
        case IntervalMethod::dense_exponential:
            return "a dense matrix exponential";
        case IntervalMethod::dense_steps:
            return "a dense matrix, from that of one step";
        case IntervalMethod::one_way_sweeps:
            return "one sweep of the adjoint and one of the state";
        case IntervalMethod::reduced:
            return "a dense system in the controls or the outputs of all steps" + fallback;
        case IntervalMethod::conjugate_gradients:
            break;
    }
    return "conjugate gradients over sweeps" + fallback;
}

Decision with_bounds(BoundedMethod method) {
    const std::string topic = "fine intervals that meet a bound";
    if (method == BoundedMethod::one_way_sweeps)
        return {topic, "the controls are clipped between the two sweeps", "the adjoint does not depend on the state"};
    if (method == BoundedMethod::dense)
        return {topic, "an active-set method with dense factors", "an interval has few control values"};
    return {topic, "an active-set method with conjugate gradients", "an interval has many control values"};
}

std::string described(const std::optional<PreconditionerPlan>& plan) {
    if (!plan) return "none";
    return formatted("{}, with alpha = {}{}", plan->algorithm.value == Precond::general ? "general" : "triangular",
                     plan->alpha.real(), plan->alpha.imag() == 0 ? "" : formatted("{:+}i", plan->alpha.imag()));
}

Decision with_closure(const Chosen<std::optional<ClosurePlan>>& closure) {
    const std::string topic = "closure";
    if (!closure.value) return {topic, "left to GMRES", closure.reason};
    const std::string form = closure.value->fitted ? "a few shifts of K" : "a small dense matrix";
    return {topic, "in the preconditioner, as " + form, closure.reason};
}

Decision described(const GmresPlan& gmres, bool has_closure) {
    const std::string plain = formatted("on whole vectors, restarted after {} steps", gmres.restart);
    const auto& [capacity, reason] = gmres.low_rank_capacity;
    if (has_closure) return {"GMRES", "on the first and the last interface alone", reason};
    return {"GMRES", capacity == 0 ? plain : formatted("in up to {} coordinates, and past that {}", capacity, plain),
            reason};
}

Decision described(const Chosen<SpaceMethod>& space) {
    constexpr std::array names = {"sparse factors", "a Krylov method with symmetric over-relaxation",
                                  "the given solver, whose residuals are checked"};
    return {"space solver", names.at(static_cast<std::size_t>(space.value)), space.reason};
}

}  // namespace

std::vector<Decision> SolvePlan::explained(const std::optional<Units>& units) const {
    std::vector<Decision> decisions = {{"fine intervals", described(fine), fine.method.reason},
                                       {"coarse intervals", described(coarse), coarse.method.reason},
                                       {"preconditioner", described(preconditioner.value), preconditioner.reason}};
    if (fine.bounded) decisions.insert(decisions.begin() + 1, with_bounds(*fine.bounded));
    if (const auto& plan = preconditioner.value) {
        const Decision averaged = {"P(alpha)", "built from the time average of g', and again when GMRES slows",
                                   "the coarse Jacobian differs from interval to interval"};
        decisions.push_back(coarse.method.value == IntervalMethod::newton
                                ? averaged
                                : Decision{"P(alpha)", "built from the coarse propagator", "the paper's own"});
        decisions.push_back({"blocks", described(plan->blocks.value), plan->blocks.reason});
        if (!plan->closure.reason.empty()) decisions.push_back(with_closure(plan->closure));
    }
    decisions.push_back(described(gmres, preconditioner.value && preconditioner.value->closure.value));
    if (fine.bounded && has_safeguards()) {
        const std::string first = is_accelerated ? "" : "plain ParaOpt while it is fast, and then ";
        decisions.push_back({"outer iteration", first + "active-set steps, each by flexible GMRES", nonlinear->reason});
    } else if (nonlinear) {
        const std::string steps = is_accelerated ? "Newton-Krylov" : "ParaOpt";
        decisions.push_back(
            {"outer iteration",
             nonlinear->value ? "damped " + steps + ", with continuation if that fails" : "plain " + steps,
             nonlinear->reason});
    } else {
        const std::string krylov = formatted("flexible GMRES, restarted after {} steps", krylov_restart.value);
        decisions.push_back({"outer iteration",
                             is_accelerated   ? krylov
                             : may_accelerate ? "plain ParaOpt while it is fast, and then " + krylov
                                              : "plain ParaOpt",
                             krylov_restart.reason});
    }
    if (space) decisions.push_back(described(*space));
    if (!projection.reason.empty()) {
        decisions.push_back(
            {"initial guess", projection.value ? "the solution of a projected problem" : "zero", projection.reason});
    }
    if (units) {
        decisions.push_back({"units",
                             formatted("the states are divided by powers of two, from {:.3g} to {:.3g}",
                                       units->state.minCoeff(), units->state.maxCoeff()),
                             "the system is badly scaled; the residual is that of the scaled states"});
    }
    return decisions;
}

}  // namespace paraopt
