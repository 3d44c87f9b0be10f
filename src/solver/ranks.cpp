#include "solver/ranks.hpp"

#include <bit>

#include "paraopt/detail/format.hpp"
#include "support/sparse.hpp"

namespace paraopt {
namespace {

/// A hash of a sequence of numbers.
class Fingerprint {
  public:
    template <class... Values>
    explicit Fingerprint(const Values&... values) {
        (add(values), ...);
    }

    /// 52 bits, so that a sum over the ranks carries it unchanged.
    [[nodiscard]] double value() const { return static_cast<double>(state_ >> 12U); }

  private:
    void add(double number) {
        constexpr std::uint64_t odd_multiplier = 0x9E3779B97F4A7C15;  // 2⁶⁴ over the golden ratio
        state_ = (state_ ^ std::bit_cast<std::uint64_t>(number + 0.0)) * odd_multiplier + 1;  // −0 + 0 is 0
        state_ = (state_ ^ state_ >> 32U) * odd_multiplier;
    }
    template <class Value>
    requires std::is_integral_v<Value> || std::is_enum_v<Value>
    void add(Value whole) { add(static_cast<double>(static_cast<std::int64_t>(whole))); }
    void add(std::complex<double> number) { add(Fingerprint(number.real(), number.imag()).value()); }
    template <class Value>
    void add(const std::optional<Value>& value) {
        add(value.has_value());
        if (value) add(*value);
    }
    template <class Value>
    void add(const std::vector<Value>& values) {
        add(values.size());
        for (const Value& value : values) add(value);
    }
    template <class Dense>
    void add(const Eigen::PlainObjectBase<Dense>& values) {
        add(values.rows());
        for (const double value : values.reshaped()) add(value);
    }
    void add(const SparseMatrix& matrix) {
        add(matrix.rows());
        add(matrix.cols());
        for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
            for (SparseMatrix::InnerIterator entry(matrix, j); entry; ++entry) {
                if (entry.value() != 0) add(Fingerprint(entry.row(), j, entry.value()).value());
            }
        }
    }
    void add(const Trajectory& trajectory) { add(Fingerprint(trajectory.times, trajectory.values).value()); }
    void add(const Solution& start) { add(Fingerprint(start.times, start.y, start.lambda).value()); }
    void add(const Surd& entry) { add(entry.value()); }
    /// Callables cannot be compared.
    void add(const std::variant<Propagator, BlackBox>& choice) {
        const auto* propagator = std::get_if<Propagator>(&choice);
        if (propagator == nullptr) return add(std::get<BlackBox>(choice).affine);
        add(Fingerprint(propagator->steps, propagator->scheme.index()).value());
        if (const auto* method = std::get_if<ThetaMethod>(&propagator->scheme)) add(method->theta);
        if (const auto* tableau = std::get_if<Tableau>(&propagator->scheme))
            add(Fingerprint(tableau->a, tableau->b).value());
    }

    std::uint64_t state_ = 0;
};

std::vector<std::pair<std::string_view, Fingerprint>> fingerprints(const Problem& problem,
                                                                   const SolveOptions& options) {
    return {
        {"the objective", Fingerprint(problem.objective)},
        {"gamma", Fingerprint(problem.gamma)},
        {"the horizon", Fingerprint(problem.horizon)},
        {"the intervals", Fingerprint(options.intervals)},
        {"K", Fingerprint(problem.k, problem.dynamics.has_value())},
        {"the mass matrix", Fingerprint(problem.mass)},
        {"B", Fingerprint(problem.control)},
        {"C", Fingerprint(problem.observation)},
        {"the source", Fingerprint(problem.source)},
        {"y_init", Fingerprint(problem.y_init)},
        {"y_target", Fingerprint(problem.y_target)},
        {"y_desired", Fingerprint(problem.y_desired)},
        {"the fine propagator", Fingerprint(options.fine)},
        {"the coarse propagator",
         Fingerprint(options.coarse, options.coarse_jacobian, options.subspace, options.subspace_megabytes)},
        {"the preconditioner", Fingerprint(options.precond, options.alpha, options.block_solver)},
        {"the acceleration", Fingerprint(options.accelerate, options.krylov_megabytes, options.globalise)},
        {"the tolerances", Fingerprint(options.tol, options.rtol, options.gmres_tol)},
        {"the iteration limits", Fingerprint(options.max_iterations, options.max_gmres_iterations)},
        {"the initial guess", Fingerprint(options.initial, options.seed, options.warm_start)},
        {"the times of the solution", Fingerprint(options.every_step)},
        {"the balancing", Fingerprint(options.balance)},
    };
}

}  // namespace

void require_same_on_all_ranks(const Problem& problem, const SolveOptions& options, Communicator& communicator) {
    if (communicator.size() == 1) return;
    for (const auto& [name, fingerprint] : fingerprints(problem, options)) {
        const std::vector<double> values = communicator.gather(fingerprint.value());
        const auto other = std::ranges::find_if(values, [&](double value) { return value != values[0]; });
        if (other != values.end())
            fail("ranks 0 and {} differ in {}, but the ranks of a run share one problem", other - values.begin(), name);
    }
}

std::string first_text(const std::string& own, Communicator& communicator) {
    const std::vector<double> lengths = communicator.gather(static_cast<double>(own.size()));
    const auto first = std::ranges::find_if(lengths, [](double length) { return length > 0; });
    if (first == lengths.end()) return {};
    std::vector<double> characters(static_cast<std::size_t>(*first));
    if (first - lengths.begin() == communicator.rank()) characters.assign(own.begin(), own.end());
    communicator.sum(characters);
    return {characters.begin(), characters.end()};
}

}  // namespace paraopt
