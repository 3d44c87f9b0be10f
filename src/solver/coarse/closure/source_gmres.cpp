#include "solver/coarse/closure/source_gmres.hpp"

#include "solver/algebra/arnoldi.hpp"
#include "solver/coarse/end_sources.hpp"

namespace paraopt {
namespace {

class SourceGmres final : public CoarseCorrection {
  public:
    using VectorXd = Eigen::VectorXd;

    explicit SourceGmres(const CoarseSystem& given) : CoarseCorrection(given), size_(given.system.size) {}

    GmresOutcome subtract_step(States& f, States& x) override {
        prepare_inverse();
        VectorXd last_row = VectorXd::Zero(2 * size_);
        if (coarse().matching.is_last()) last_row.tail(size_).swap(f.col(f.cols() - 1).tail(size_));
        coarse().communicator.sum(doubles_of(last_row));
        work_ = f;
        coarse().preconditioner->apply(work_, coarse().timings);
        const auto [z, outcome] = solve(source_of(coarse(), work_, 0) - last_row);
        add_source<double>(coarse().matching, -z, f);
        coarse().preconditioner->apply(f, coarse().timings);
        parallel_for(piece_count(x), [&](Index piece) { piece_of(x, piece) -= piece_of(f, piece); });
        return outcome;
    }

  private:
    /// z + s(P(α)⁻¹·E·z).
    VectorXd apply(const VectorXd& z) {
        set_zero(work_, 2 * size_, coarse().matching.interface_count());
        add_source(coarse().matching, z, work_);
        coarse().preconditioner->apply(work_, coarse().timings);
        return z + source_of(coarse(), work_, 0);
    }

    void prepare_inverse() {
        coarse().preconditioner->closure_inverse().prepare([&](const VectorXd& lambda) -> VectorXd {
            VectorXd z = VectorXd::Zero(2 * size_);
            z.tail(size_) = lambda;
            return apply(z).tail(size_);
        });
    }

    /// One rank works it out, so that all have the same bits and take the same branches.
    [[nodiscard]] VectorXd preconditioned(VectorXd z) const {
        if (coarse().communicator.rank() == 0)
            z.tail(size_) = coarse().preconditioner->closure_inverse().times(z.tail(size_));
        if (coarse().communicator.rank() != 0) z.setZero();
        coarse().communicator.sum(doubles_of(z));
        return z;
    }

    std::pair<VectorXd, GmresOutcome> solve(const VectorXd& right) {
        Communicator alone;
        Arnoldi<double> arnoldi(alone, right.size(), 1);
        arnoldi.residual() = right;
        double norm = arnoldi.start();
        const double goal = coarse().gmres.limits.tol * norm;
        std::deque<States> directions;
        // In exact arithmetic GMRES ends with the dimension. More steps would only build on rounding.
        while (norm > goal && arnoldi.steps() < std::min<Index>(most_iterations, right.size())) {
            directions.emplace_back(preconditioned(arnoldi.direction()));
            arnoldi.image() = apply(directions.back());
            norm = arnoldi.extend();
        }
        States z = States::Constant(right.size(), 1, std::isfinite(norm) ? 0 : std::nan(""));
        arnoldi.add_combination(1, directions, z);
        return {z, {arnoldi.steps(), norm > goal && arnoldi.steps() == most_iterations}};
    }

    Index size_;
    States work_;
};

}  // namespace

std::unique_ptr<CoarseCorrection> make_source_gmres(const CoarseSystem& coarse) {
    return std::make_unique<SourceGmres>(coarse);
}

}  // namespace paraopt
