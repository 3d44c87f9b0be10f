#include "paraopt/detail/format.hpp"
#include "paraopt/detail/vectorise.hpp"
#include "solver/algebra/workspace_pool.hpp"
#include "solver/space/shifted_system.hpp"

namespace paraopt {
namespace {

/// A strict triangle, with its rows and their entries in the order in which a substitution reads them. So the value
/// that was found last is needed last, and the processor can start on a row before the one above it is done.
struct SweptTriangle {
    std::vector<int> ends;  ///< of each row
    std::vector<int> columns;
    std::vector<double> values;

    SweptTriangle() = default;
    /// The lower or the upper triangle of the transpose of `matrix`, with its rows and columns scaled.
    SweptTriangle(const SparseMatrix& matrix, const Eigen::VectorXd& scales, bool is_lower) {
        columns.reserve(matrix.nonZeros() / 2);
        values.reserve(matrix.nonZeros() / 2);
        for (Index turn = 0; turn < matrix.cols(); ++turn) {
            const Index row = is_lower ? turn : matrix.cols() - 1 - turn;
            const auto first = std::ssize(columns);
            for (SparseMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
                if (entry.value() == 0 || (is_lower ? entry.row() >= row : entry.row() <= row)) continue;
                columns.push_back(entry.index());
                values.push_back(scales[row] * entry.value() * scales[entry.row()]);
            }
            if (!is_lower) {
                std::reverse(columns.begin() + first, columns.end());
                std::reverse(values.begin() + first, values.end());
            }
            ends.push_back(static_cast<int>(columns.size()));
        }
    }

    /// Calls finish(turn, −row·x) for each row in turn.
    template <class X, class Finish>
    void sweep(const X* x, const Finish& finish) const {
        const int* column = columns.data();
        const double* value = values.data();
        const int* row_ends = ends.data();
        for (Index turn = 0, count = std::ssize(ends), k = 0; turn < count; ++turn) {
            X even{};
            X odd{};
            const Index end = row_ends[turn];
            for (; k + 1 < end; k += 2) {
                subtract_product(odd, value[k], x[column[k]]);
                subtract_product(even, value[k + 1], x[column[k + 1]]);
            }
            if (k < end) subtract_product(odd, value[k], x[column[k]]);
            k = end;
            finish(turn, even + odd);
        }
    }
};

/// Runs work(x…) on the packs' values, in the widest form that the processor has.
template <class Work, class... Packs>
void on_lanes(const Work& work, Packs&... packs) {
    vectorised([&] { work(packs.data()...); }, [&] { work(reinterpret_cast<WholeLanes*>(packs.data())...); });
}

/// Krylov's methods for eight right-hand sides, preconditioned by symmetric successive over-relaxation. Scale the
/// matrix to A = I + L + U, with strict triangles L and U. The method then works on
///
///     Â = (I + ω·L)⁻¹·ω·A·(I + ω·U)⁻¹
///
/// Eisenstat (1981) saw that this needs no product with A, since ω·A = (I + ω·L) + (I + ω·U) + (ω − 2)·I:
///
///     t = (I + ω·U)⁻¹·p,      Â·p = t + (I + ω·L)⁻¹·(p + (ω − 2)·t)
///
/// So an iteration reads the matrix once, as one with Jacobi's preconditioner does. But with the best ω, the condition
/// number of a diffusion falls to about its square root. A trial solve finds that ω, with another one in each lane.
///
/// A symmetric matrix takes conjugate gradients, and any other BiCGStab (van der Vorst, 1992). Each lane stops by
/// itself, so that its result does not depend on which systems share its pack.
class RelaxedSystem final : public ShiftedSystem {
  public:
    struct Params {
        /// Below 1 the sweeps stay stable under strong transport. Near 2 they suit a stiff diffusion.
        std::array<double, Lanes::count> relaxations = {0.2, 0.6, 1, 1.25, 1.5, 1.7, 1.83, 1.92};
        double trial_share = 1e-6;
        double most_magnification = 100;  ///< of a sweep; for a definite A it is at most 2ω/(2 − ω)
        int most_products = 10'000;
        double rounding = 1e-15;  ///< the least share of the right-hand side that a solve aims at
        /// A residual of BiCGStab that has risen by more than this factor has lost the digits of the true one.
        double trusted_rise = 100;
        int most_restarts = 20;
    };

    RelaxedSystem(const SparseMatrix& matrix, Symmetry symmetry, SystemContext context)
        : is_symmetric_(symmetry == Symmetry::symmetric),
          scales_(Eigen::VectorXd(matrix.diagonal()).cwiseSqrt().cwiseInverse()),
          context_(std::move(context)) {
        if (!scales_.allFinite()) return;
        of_transpose_ = {SweptTriangle(matrix, scales_, true), SweptTriangle(matrix, scales_, false)};
        if (is_symmetric_) return;
        const SparseMatrix transposed = matrix.transpose();
        of_matrix_ = {SweptTriangle(transposed, scales_, true), SweptTriangle(transposed, scales_, false)};
    }

    /// Finds ω and the gains, and returns the products that the trial took. Nothing if it did not converge.
    std::optional<int> tune(int most_products) {
        if (!scales_.allFinite()) return std::nullopt;
        Work work;
        work.right.resize(scales_.size());
        for (Index i = 0; i < scales_.size(); ++i) work.right[i] = Lanes::all(irregular_entry(i));
        Solve trial = {.omega = std::bit_cast<Lanes>(params_.relaxations),
                       .matrix = triangles(Operand::matrix),
                       .work = work,
                       .most_products = most_products};
        Solve transposed = {.omega = trial.omega, .matrix = triangles(Operand::transpose), .work = work};
        start(transposed, work.right.data());
        start(trial, work.right.data());
        // Where a sweep magnifies much, a small residual of Â says nothing about that of A. Such a lane is left out.
        const double most =
            params_.most_magnification * (lanes_as_rows(work.right).row(0) * scales_.asDiagonal()).norm();
        for (Index lane = 0; lane < Lanes::count; ++lane) {
            if (trial.squared[lane] + transposed.squared[lane] < most * most) continue;
            trial.squared[lane] = std::nan("");
            for (Lanes& value : work.r) value[lane] = std::nan("");
        }
        const Lanes first = trial.squared;
        trial.goal = std::pow(params_.trial_share, 2) * first;
        trial.is_race = true;
        if (is_symmetric_) take_gradients(trial);
        if (!is_symmetric_) take_stabilised_gradients(trial);

        std::optional<Index> best;
        for (Index lane = 0; lane < Lanes::count; ++lane) {
            const auto share = [&](Index i) { return trial.squared[i] / first[i]; };
            if (trial.is_solved(lane) && (!best || share(lane) < share(*best))) best = lane;
        }
        if (!best) return std::nullopt;
        relaxation_ = trial.omega[*best];
        const double size = (lanes_as_rows(work.x).row(*best) * scales_.asDiagonal()).norm();
        gain_ = size / lanes_as_rows(work.right).row(*best).norm();
        swept_gain_ = size / std::sqrt(first[*best]);
        return trial.products;
    }

    void tune_or_fail() {
        if (!scales_.allFinite())
            fail("the iterative space solver needs a positive diagonal, which {} lacks; take direct", context_.name);
        if (!tune(params_.most_products)) throw Singular(failure());
    }

    [[nodiscard]] double gain() const override { return gain_; }

    void solve(Lanes* x, Operand operand, SolveAccuracy accuracy) const override {
        const Index size = scales_.size();
        if (!context_.log->has_failed()) workspaces_.lend([&](Work& work) { solve_in(work, x, operand, accuracy); });
        if (context_.log->has_failed()) std::fill_n(x, size, Lanes::all(std::nan("")));
    }

  private:
    struct Triangles {
        SweptTriangle lower;
        SweptTriangle upper;
    };

    struct Work {
        Pack x, r, p, t, v;
        Pack right, shadow, image;  ///< for BiCGStab alone
    };

    /// One run of a Krylov method, which adds to `work.x` and keeps the residual of Â in `work.r`.
    struct Solve {
        Lanes omega;
        Lanes squared{};  ///< the residual
        Lanes goal{};     ///< for that
        const Triangles& matrix;
        Work& work;
        int most_products = 0;
        int products = 0;
        bool is_race = false;  ///< it ends with the first lane that converges

        [[nodiscard]] bool is_solved(Index lane) const { return squared[lane] <= goal[lane] && goal[lane] < HUGE_VAL; }
        [[nodiscard]] bool is_active(Index lane) const {
            return squared[lane] > goal[lane] && squared[lane] < HUGE_VAL;
        }
        [[nodiscard]] bool goes_on() const {
            stop_if_asked();
            return products < most_products && !all_lanes([&](Index lane) { return !is_active(lane); }) &&
                   (!is_race || all_lanes([&](Index lane) { return !is_solved(lane); }));
        }
        /// It is 0 in a lane that has stopped, or whose method has broken down.
        [[nodiscard]] Lanes ratio(const Lanes& above, const Lanes& below) const {
            Lanes found{};
            for (Index i = 0; i < Lanes::count; ++i)
                found[i] = is_active(i) && std::isfinite(above[i] / below[i]) ? above[i] / below[i] : 0;
            return found;
        }
    };

    [[nodiscard]] const Triangles& triangles(Operand operand) const {
        return is_symmetric_ || operand == Operand::transpose ? of_transpose_ : of_matrix_;
    }

    [[nodiscard]] std::string failure() const {
        return formatted(
            "the iterative space solver did not converge on {}, which may be singular, indefinite or far "
            "from a diffusion; the direct one may help",
            context_.name);
    }

    void solve_in(Work& work, Lanes* x, Operand operand, SolveAccuracy accuracy) const {
        Solve run = {.omega = Lanes::all(relaxation_),
                     .matrix = triangles(operand),
                     .work = work,
                     .most_products = params_.most_products};
        start(run, x);
        const Lanes first = run.squared;
        const Lanes relative = std::pow(std::max(accuracy.share, params_.rounding), 2) * first;
        run.goal = clipped(relative, Lanes::all(std::pow(accuracy.error / swept_gain_, 2)), Lanes::all(HUGE_VAL));
        if (is_symmetric_) take_gradients(run);
        for (int round = 0; !is_symmetric_ && !take_stabilised_gradients(run) && round < params_.most_restarts; ++round)
            renew_residual(run, x);

        Lanes overflowed{};  // such a right-hand side is not this solver's failure
        for (Index lane = 0; lane < Lanes::count; ++lane) {
            if (!std::isfinite(first[lane])) overflowed[lane] = std::nan("");
            if (std::isfinite(first[lane]) && !(run.squared[lane] <= run.goal[lane]))
                context_.log->note_failure(failure());
        }
        vectorised([&] {
            for (Index i = 0; i < scales_.size(); ++i) x[i] = scales_[i] * work.x[i] + overflowed;
        });
    }

    /// x = 0, and the residual of that.
    void start(Solve& run, const Lanes* right) const {
        Work& work = run.work;
        for (Pack* vector : {&work.x, &work.r, &work.p, &work.t, &work.v}) resize_large(*vector, scales_.size());
        vectorised([&] {
            for (Index i = 0; i < scales_.size(); ++i) {
                work.r[i] = scales_[i] * right[i];
                work.x[i] = Lanes();
            }
        });
        sweep_residual(run);
    }

    /// r ← (I + ω·L)⁻¹·ω·r.
    static void sweep_residual(Solve& run) {
        on_lanes(
            [&]<class X>(X* r) {
                const auto omega = std::bit_cast<X>(run.omega);
                X squared{};
                run.matrix.lower.sweep(r, [&](Index i, const X& sum) {
                    r[i] = omega * (r[i] + sum);
                    squared = squared + r[i] * r[i];
                });
                run.squared = std::bit_cast<Lanes>(squared);
            },
            run.work.r);
    }

    /// Replaces the residual that the method has updated by the true one. No later one can be far below its rounding.
    void renew_residual(Solve& run, const Lanes* right) const {
        Work& work = run.work;
        const Index last = scales_.size() - 1;
        run.matrix.lower.sweep(work.x.data(),
                               [&](Index i, const Lanes& sum) { work.r[i] = scales_[i] * right[i] - work.x[i] + sum; });
        run.matrix.upper.sweep(work.x.data(),
                               [&](Index turn, const Lanes& sum) { work.r[last - turn] = work.r[last - turn] + sum; });
        sweep_residual(run);
    }

    /// t and v, whose sum is Â·p, for p = `next(i)`. Returns the product of Â·p with `against`.
    template <class X, class Next>
    static Lanes apply(Solve& run, X* p, X* t, X* v, const X* against, const Next& next) {
        const auto omega = std::bit_cast<X>(run.omega);
        const auto omega_less_two = std::bit_cast<X>(run.omega - Lanes::all(2));
        const Index last = std::ssize(run.work.x) - 1;
        run.matrix.upper.sweep(t, [&](Index turn, const X& sum) {
            const Index i = last - turn;
            p[i] = next(i);
            t[i] = p[i] + omega * sum;
        });
        X product{};
        run.matrix.lower.sweep(v, [&](Index i, const X& sum) {
            v[i] = (p[i] + omega_less_two * t[i]) + omega * sum;
            product = product + against[i] * (t[i] + v[i]);
        });
        ++run.products;
        return std::bit_cast<Lanes>(product);
    }

    /// x += length·t and r −= length·Â·p. Calls visit(i, Â·p) too.
    template <class X, class Visit>
    static void advance(Solve& run, const Lanes& step, X* x, X* r, const X* t, const X* v, const Visit& visit) {
        const auto length = std::bit_cast<X>(step);
        X squared{};
        for (Index i = 0, size = std::ssize(run.work.x); i < size; ++i) {
            const X image = t[i] + v[i];
            x[i] = x[i] + length * t[i];
            r[i] = r[i] - length * image;
            squared = squared + r[i] * r[i];
            visit(i, image);
        }
        run.squared = std::bit_cast<Lanes>(squared);
    }

    static void take_gradients(Solve& run) {
        Work& work = run.work;
        on_lanes(
            [&]<class X>(X* x, X* r, X* p, X* t, X* v) {
                for (Lanes before{}; run.goes_on();) {
                    const bool is_first = run.products == 0;
                    const auto turn = std::bit_cast<X>(run.ratio(run.squared, before));
                    const Lanes curvature =
                        apply(run, p, t, v, p, [&](Index i) { return is_first ? r[i] : r[i] + turn * p[i]; });
                    before = run.squared;
                    advance(run, run.ratio(before, curvature), x, r, t, v, [](Index, const X&) {});
                }
            },
            work.x, work.r, work.p, work.t, work.v);
    }

    /// Returns false if it should start again from the true residual, after a breakdown or a high peak.
    bool take_stabilised_gradients(Solve& run) const {
        Work& work = run.work;
        work.shadow = work.p = work.r;
        resize_large(work.image, work.r.size());
        const Lanes high = std::pow(params_.trusted_rise, 2) * run.squared;
        Lanes overlap = run.squared;  // of the residual with its shadow
        bool has_peaked = false;
        bool is_broken = false;
        on_lanes(
            [&]<class X>(X* x, X* r, X* p, X* t, X* v, X* shadow, X* image) {
                while (run.goes_on() && !is_broken) {
                    const Lanes slope = apply(run, p, t, v, shadow, [&](Index i) { return p[i]; });
                    advance(run, run.ratio(overlap, slope), x, r, t, v, [&](Index i, const X& own) { image[i] = own; });
                    has_peaked = has_peaked || !all_lanes([&](Index i) { return !(run.squared[i] > high[i]); });
                    if (!run.goes_on()) break;

                    const Lanes along = apply(run, r, t, v, r, [&](Index i) { return r[i]; });
                    X sum{};
                    for (std::size_t i = 0; i < work.r.size(); ++i) sum = sum + (t[i] + v[i]) * (t[i] + v[i]);
                    const Lanes smoothing = run.ratio(along, std::bit_cast<Lanes>(sum));
                    sum = X();
                    advance(run, smoothing, x, r, t, v, [&](Index i, const X&) { sum = sum + shadow[i] * r[i]; });
                    overlap = std::bit_cast<Lanes>(sum);

                    const auto turn = std::bit_cast<X>(run.ratio(overlap, slope * smoothing));
                    const auto back = std::bit_cast<X>(smoothing);
                    for (std::size_t i = 0; i < work.r.size(); ++i) p[i] = r[i] + turn * (p[i] - back * image[i]);
                    is_broken = !run.is_race && !all_lanes([&](Index i) {
                        return !run.is_active(i) || overlap[i] * slope[i] * smoothing[i] != 0;
                    });
                }
            },
            work.x, work.r, work.p, work.t, work.v, work.shadow, work.image);
        return !has_peaked && !is_broken;
    }

    Params params_;
    bool is_symmetric_;
    Eigen::VectorXd scales_;  ///< that make the diagonal 1
    SystemContext context_;
    Triangles of_transpose_;
    Triangles of_matrix_;  ///< empty if that is the same
    double relaxation_ = 1;
    double gain_ = 0;
    double swept_gain_ = 0;  ///< from the residual of Â to the error of x
    mutable WorkspacePool<Work> workspaces_;
};

}  // namespace

std::unique_ptr<ShiftedSystem> make_relaxed_system(const SparseMatrix& matrix, Symmetry symmetry,
                                                   SystemContext context) {
    auto system = std::make_unique<RelaxedSystem>(matrix, symmetry, std::move(context));
    system->tune_or_fail();
    return system;
}

std::optional<int> products_to_relax(const SparseMatrix& matrix, Symmetry symmetry, int most_products) {
    return RelaxedSystem(matrix, symmetry, {}).tune(most_products);
}

}  // namespace paraopt
