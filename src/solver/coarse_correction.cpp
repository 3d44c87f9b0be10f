#include "solver/coarse_correction.hpp"

#include "solver/algebra/arnoldi.hpp"
#include "solver/stopwatch.hpp"

namespace paraopt {
namespace {

template <class Scalar>
class GmresCorrection final : public CoarseCorrection {
  public:
    GmresCorrection(const Parts& parts, Index size)
        : parts_(parts),
          arnoldi_(parts.communicator, 2 * size, parts.matching.interface_count()),
          step_(2 * size, parts.matching.interface_count()) {
        // GMRES restarts only where its basis would pass 2 GB over all ranks.
        const double vector_bytes = 2.0 * sizeof(Scalar) * static_cast<double>(size) * static_cast<double>(parts.options.intervals);
        restart_ = static_cast<Index>(std::clamp(2e9 / vector_bytes, 20.0, 1e6));
    }

    Outcome correct(const States& f, States& x) override {
        const SolveOptions& options = parts_.options;
        Outcome outcome;
        Block<Scalar>& residual = arnoldi_.residual();
        by_rows([&](const auto& rows) {
            rows(residual) = rows(f).template cast<Scalar>();
            rows(step_).setZero();
        });
        precondition(residual);
        double norm = arnoldi_.start();
        const double goal = options.gmres_tol * norm;
        while (norm > goal && outcome.iterations < options.max_gmres_iterations) {
            if (arnoldi_.steps() == restart_) {
                arnoldi_.add_solution(step_);
                multiply(step_, residual);
                residual = f.cast<Scalar>() - residual;
                precondition(residual);
                arnoldi_.start();
            }
            multiply(arnoldi_.direction(), arnoldi_.image());
            precondition(arnoldi_.image());
            norm = arnoldi_.extend();
            ++outcome.iterations;
        }
        outcome.hit_limit = norm > goal;
        arnoldi_.add_solution(step_);
        if (!std::isfinite(norm)) step_.setConstant(std::nan(""));
        by_rows([&](const auto& rows) { rows(x) -= rows(step_).real(); });
        return outcome;
    }

  private:
    template <class Work>
    void by_rows(const Work& work) const {
        parallel_rows(step_.rows(), step_.cols(), [&](Index first, Index count) {
            work([&](auto& matrix) { return matrix.middleRows(first, count); });
        });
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
    Block<Scalar> step_;
    States ends_;
};

}  // namespace

std::unique_ptr<CoarseCorrection> CoarseCorrection::make(const Parts& parts, Index size) {
    if (parts.preconditioner != nullptr && parts.preconditioner->alpha().imag() != 0) {
        return std::make_unique<GmresCorrection<Complex>>(parts, size);
    }
    return std::make_unique<GmresCorrection<double>>(parts, size);
}

}  // namespace paraopt
