#include "solver/space/spatial_operator.hpp"

#include "paraopt/detail/format.hpp"
#include "solver/space/probes.hpp"

namespace paraopt {
namespace {

class FactorisedSystem final : public ShiftedSystem {
  public:
    explicit FactorisedSystem(LinearSystem<double> factor) : factor_(std::move(factor)) {}

    void solve(Lanes* x, Operand operand, SolveAccuracy /*accuracy*/) const override { factor_.solve(x, operand); }

  private:
    LinearSystem<double> factor_;
};

/// Counts the solves of an iteration, and the digits that they are asked for.
class CountedSystem final : public ShiftedSystem {
  public:
    CountedSystem(std::unique_ptr<ShiftedSystem> inner, Index size, WorkCount::Iterated& count)
        : inner_(std::move(inner)), size_(size), count_(count) {}

    void solve(Lanes* x, Operand operand, SolveAccuracy accuracy) const override {
        constexpr double rounding = 1e-15;
        inner_->solve(x, operand, accuracy);
        const Lanes squares = dot({x, static_cast<std::size_t>(size_)}, x);
        double norm = 0;
        for (Index lane = 0; lane < Lanes::count; ++lane) norm = std::max(norm, std::sqrt(squares[lane]));
        ++count_.solves;
        if (norm > accuracy.error)
            count_.digits -= std::log10(std::max({accuracy.share, accuracy.error / norm, rounding}));
    }
    [[nodiscard]] double gain() const override { return inner_->gain(); }

  private:
    std::unique_ptr<ShiftedSystem> inner_;
    Index size_;
    WorkCount::Iterated& count_;
};

double find_fastest_rate(const LinearMap& k, const LinearMap& mass, Communicator& ranks) {
    constexpr double mass_spread = 2;  // the diagonal of a finite-element M is about twice its least eigenvalue
    if (k.has_entries() && mass.has_entries()) {
        const Eigen::VectorXd row_sums = k.entries().cwiseAbs() * Eigen::VectorXd::Ones(k.rows());
        return mass_spread * row_sums.cwiseQuotient(mass.entries().diagonal()).maxCoeff();
    }
    const Eigen::VectorXd of_k = row_sizes(k, ranks);
    return mass_spread * largest(of_k.cwiseQuotient(row_sizes(mass, ranks)).maxCoeff(), ranks);
}

}  // namespace

std::unique_ptr<ShiftedSystem> make_factorised_system(LinearSystem<double> factor) {
    return std::make_unique<FactorisedSystem>(std::move(factor));
}

SpatialOperator::SpatialOperator(const LinearMap& original_k, const LinearMap& original_mass,
                                 std::shared_ptr<RunLog> run_log, bool is_mass_definite, const SpaceRequest& request)
    : log(std::move(run_log)),
      ranks(std::make_shared<SpaceRanks>(request.users.get())),
      method{SpaceMethod::users, "it was given"},
      k(original_k),
      mass(original_mass.is_given() ? original_mass : LinearMap::identity(k.rows())),
      symmetric(is_mass_definite && (k.has_entries() ? is_symmetric(k.entries()) : acts_symmetrically(k, *ranks))),
      fastest_rate(find_fastest_rate(k, mass, *ranks)),
      users_(request.users) {
    if (k.has_entries() && !std::isfinite(k.entries().cwiseAbs().sum())) fail("K must be finite");
    order.setIdentity(size());
    if (!users_) {
        SpaceChoice choice = choose_space_method(k.entries(), mass.entries(), symmetry(), request);
        method = choice.method;
        pattern = choice.pattern;
        if (factorises()) {
            order = std::move(choice.order);
            k = LinearMap(reordered(k.entries(), order));
            if (original_mass.is_given()) mass = LinearMap(reordered(mass.entries(), order));
        }
    }
    adjoint_mass = is_mass_definite ? mass : mass.transposed();
}

LinearMap SpatialOperator::placed(const LinearMap& map) const {
    return factorises() ? LinearMap(order * map.entries()) : map;
}

std::shared_ptr<const ShiftedSystem> SpatialOperator::make_shifted(double a, double b, std::string_view name) const {
    if (factorises()) {
        std::vector<WeightedMatrix<double>> terms = {{a, &mass.entries()}};
        if (b != 0) terms.push_back({b, &k.entries()});
        return make_factorised_system(factorised(terms, name));
    }
    const LinearMap matrix = b == 0 ? a * mass : a * mass + b * k;
    const SystemContext context = {formatted("{} ({:.3g}*M + {:.3g}*K)", name, a, b), log};
    if (!users_) {
        auto relaxed = make_relaxed_system(matrix.entries(), symmetry(), context);
        auto& work = log->work;
        if (!work) return relaxed;
        return std::make_shared<CountedSystem>(std::move(relaxed), size(), work->iterated[b / a]);
    }
    // A user's solver is promised b > 0. One for a matrix so near to M solves with M, as its residual is checked.
    constexpr double unnoticed = 1e-10;
    const double least = unnoticed * a / (std::isnormal(fastest_rate) ? std::abs(fastest_rate) : 1);
    return make_users_system(users_->shifted_solver(a, b > 0 ? b : least), matrix, ranks, context);
}

std::shared_ptr<const ShiftedSystem> SpatialOperator::shifted(double a, double b, std::string_view name) const {
    constexpr double rounding = 5e-16;  // by which the tableaux of the state and of the adjoint can differ
    std::unique_lock finding(finding_);
    auto shift = std::ranges::find_if(shifts_, [&](const Shift& known) {
        return std::abs(known.a - a) <= rounding * std::abs(a) && std::abs(known.b - b) <= rounding * std::abs(b);
    });
    if (shift == shifts_.end()) shift = shifts_.emplace(shift, a, b);
    finding.unlock();

    const std::lock_guard making(shift->making);
    std::shared_ptr<const ShiftedSystem> system = shift->system.lock();
    if (!system) shift->system = system = make_shifted(a, b, name);
    if (users_) shift->kept = system;
    return system;
}

Eigen::MatrixXd SpatialOperator::solved(const ShiftedSystem& system, Eigen::MatrixXd right, Operand operand) const {
    for (Index first = 0; first < right.cols(); first += Lanes::count) {
        const Index count = std::min(Lanes::count, right.cols() - first);
        Pack pack(size());
        for (Index lane = 0; lane < count; ++lane) {
            for (Index i = 0; i < size(); ++i) pack[place(i)][lane] = right(i, first + lane);
        }
        system.solve(pack.data(), operand);
        for (Index lane = 0; lane < count; ++lane) {
            for (Index i = 0; i < size(); ++i) right(i, first + lane) = pack[place(i)][lane];
        }
    }
    return right;
}

}  // namespace paraopt
