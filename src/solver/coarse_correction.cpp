#include "solver/coarse_correction.hpp"

#include "solver/algebra/arnoldi.hpp"
#include "solver/low_rank_gmres.hpp"
#include "solver/stopwatch.hpp"

namespace paraopt {
namespace {

template <class Scalar>
class GmresCorrection final : public CoarseCorrection {
  public:
    explicit GmresCorrection(const Parts& parts)
        : parts_(parts), arnoldi_(parts.communicator, 2 * parts.problem.size(), parts.matching.interface_count()) {
        const SolveOptions& options = parts.options;
        // GMRES restarts only where its basis would pass 2 GB over all ranks.
        const double vector_bytes =
            2.0 * sizeof(Scalar) * static_cast<double>(parts.problem.size() * options.intervals);
        restart_ = static_cast<Index>(std::clamp(2e9 / vector_bytes, 20.0, 1e6));
        // An enhanced coarse propagator differs from P(α)'s on every interval.
        if (parts.preconditioner != nullptr && options.subspace == Subspace::none) low_rank_.emplace(parts);
    }

    Outcome correct(States& f, States& x) override {
        if constexpr (std::is_same_v<Scalar, double>) {
            arnoldi_.residual().swap(f);
            return subtract_solution(x);
        } else {
            arnoldi_.residual() = f.cast<Scalar>();
            Block<Scalar> both = x.cast<Scalar>();
            const Outcome outcome = subtract_solution(both);
            x = both.real();
            return outcome;
        }
    }

  private:
    /// The right-hand side is in `arnoldi_.residual()`.
    Outcome subtract_solution(Block<Scalar>& x) {
        precondition(arnoldi_.residual());
        if (const auto quick = low_rank_ ? low_rank_->subtract_solution(arnoldi_.residual(), x) : std::nullopt)
            return *quick;
        low_rank_.reset();
        Outcome outcome;
        double norm = arnoldi_.start();
        const double goal = parts_.options.gmres_tol * norm;
        for (; norm > goal && outcome.iterations < parts_.options.max_gmres_iterations; ++outcome.iterations) {
            if (arnoldi_.steps() == restart_) {
                arnoldi_.add_solution(-1, x);
                arnoldi_.restart();
            }
            multiply(arnoldi_.direction(), arnoldi_.image());
            precondition(arnoldi_.image());
            norm = arnoldi_.extend();
        }
        outcome.hit_limit = norm > goal;
        arnoldi_.add_solution(-1, x);
        if (!std::isfinite(norm)) x.setConstant(std::nan(""));
        return outcome;
    }

    void multiply(const States& x, States& image) {
        const Stopwatch stopwatch(parts_.timings.coarse);
        parts_.matching.spread(x, true, ends_);
        parts_.coarse.propagate(ends_, {.first_interval = parts_.matching.first(), .linear = true});
        parts_.matching.compare(x, ends_, true, image);
    }

    void multiply(const Block<Complex>& x, Block<Complex>& image) {
        States part;
        multiply(States(x.real()), part);
        image.real() = part;
        multiply(States(x.imag()), part);
        image.imag() = part;
    }

    void precondition(Block<Scalar>& x) {
        if (parts_.preconditioner != nullptr) parts_.preconditioner->apply(x, parts_.timings);
    }

    Parts parts_;
    Arnoldi<Scalar> arnoldi_;
    Index restart_ = 0;
    std::optional<LowRankGmres<Scalar>> low_rank_;
    States ends_;
};

}  // namespace

std::unique_ptr<CoarseCorrection> CoarseCorrection::make(const Parts& parts) {
    if (parts.preconditioner != nullptr && parts.preconditioner->alpha().imag() != 0) {
        return std::make_unique<GmresCorrection<Complex>>(parts);
    }
    return std::make_unique<GmresCorrection<double>>(parts);
}

}  // namespace paraopt
