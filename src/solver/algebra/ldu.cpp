#include "solver/algebra/ldu.hpp"

#include <array>

#include "paraopt/detail/vectorise.hpp"

namespace paraopt {
namespace {

using Panel = LduPattern::Panel;

/// Calls `work` with the panel's width as a constant, so that its loops unroll into registers.
template <class Work>
void with_width(const Panel& panel, const Work& work) {
    switch (panel.width) {
        case 1:
            return work(std::integral_constant<int, 1>());
        case 2:
            return work(std::integral_constant<int, 2>());
        case 3:
            return work(std::integral_constant<int, 3>());
        default:
            return work(std::integral_constant<int, LduPattern::max_width>());
    }
}

/// Left-looking: a panel takes its entries of A, then the updates from earlier panels, and is then factorised.
template <class Value>
class PanelFactoriser {
  public:
    PanelFactoriser(LduFactor<Value>& factor, std::span<const WeightedMatrix<Value>> terms, Symmetry symmetry)
        : pattern_(*factor.pattern), terms_(terms), pivots_(pattern_.size), place_(pattern_.size) {
        const bool symmetric = symmetry == Symmetry::symmetric;
        factor = {factor.pattern};
        resize_large(factor.lower, pattern_.value_count);
        if (!symmetric) resize_large(factor.upper, pattern_.value_count);
        lower_ = factor.lower.data();
        upper_ = symmetric ? lower_ : factor.upper.data();
        for (std::size_t t = 0; t < terms.size() && !symmetric; ++t)
            transposes_.emplace_back(terms[t].matrix->transpose());
    }

    void run() {
        const bool both = upper_ != lower_;
        for (std::size_t p = 0; p < pattern_.panels.size(); ++p) {
            const Panel& panel = pattern_.panels[p];
            for (int i = 0; i < panel.height; ++i) place_[pattern_.rows[panel.first_row + i]] = i * panel.width;
            for (std::size_t t = 0; t < terms_.size(); ++t) {
                load(panel, terms_[t].weight, *terms_[t].matrix, lower_);
                if (both) load(panel, terms_[t].weight, transposes_[t], upper_);
            }
            for (const auto& update : pattern_.updates[p]) {
                for (int side = 0; side < (both ? 2 : 1); ++side) {
                    apply(update, panel, side == 0 ? lower_ : upper_, side == 0 ? upper_ : lower_);
                }
            }
            for (int j = 0; j < panel.width; ++j) {
                finish_column(panel, j, lower_, upper_);
                if (both) finish_column(panel, j, upper_, lower_);
            }
        }
    }

  private:
    void load(const Panel& panel, const Value& weight, const SparseMatrix& matrix, Value* side) {
        for (int j = 0; j < panel.width; ++j) {
            for (SparseMatrix::InnerIterator entry(matrix, panel.first_column + j); entry; ++entry) {
                if (entry.index() < panel.first_column) continue;
                Value& value = side[panel.first_value + place_[entry.index()] + j];
                value = value + entry.value() * weight;
            }
        }
    }

    /// Also updates the entries above the target's diagonal, which are never read.
    void apply(LduPattern::Update update, const Panel& target, Value* side, const Value* other) {
        const Panel& source = pattern_.panels[update.panel];
        const int* rows = &pattern_.rows[source.first_row];
        int end = update.row;
        while (end < source.height && rows[end] < target.first_column + target.width) ++end;
        with_width(source, [&](auto width) {
            // Two columns at a time share each load of the source, and still fit in the registers.
            for (int j = update.row; j < end; j += 2) {
                const Value* from = side + source.first_value + j * width;
                const Value* factors = other + source.first_value + j * width;
                const auto run = [&](auto count) {
                    subtract_columns<width, count>(&pivots_[source.first_column], factors, from,
                                                   {rows + j, rows + source.height}, side + target.first_value,
                                                   target.first_column);
                };
                j + 1 < end ? run(std::integral_constant<int, 2>()) : run(std::integral_constant<int, 1>());
            }
        });
    }

    /// The first `count` of `rows` are columns of the target.
    template <int width, int count>
    void subtract_columns(const Value* pivots, const Value* factors, const Value* from, std::span<const int> rows,
                          Value* target, int first_column) const {
        std::array<Value, width * count> scaled{};
        std::array<Value*, count> columns{};
        for (int n = 0; n < width * count; ++n) scaled[n] = pivots[n % width] * factors[n];
        for (int c = 0; c < count; ++c) columns[c] = target + (rows[c] - first_column);
        const int* places = place_.data();
        for (const int row : rows) {
            std::array<Value, count> sums{};
            for (int c = 0; c < count; ++c) sums[c] = columns[c][places[row]];
            for (int k = 0; k < width; ++k, ++from) {
                for (int c = 0; c < count; ++c) subtract_product(sums[c], *from, scaled[c * width + k]);
            }
            for (int c = 0; c < count; ++c) columns[c][places[row]] = sums[c];
        }
    }

    void finish_column(const Panel& panel, int j, Value* side, const Value* other) {
        const auto at = [&](int i, int k) { return panel.first_value + static_cast<std::size_t>(i) * panel.width + k; };
        for (int k = 0; k < j; ++k) {
            const Value scaled = pivots_[panel.first_column + k] * other[at(j, k)];
            for (int i = j; i < panel.height; ++i) subtract_product(side[at(i, j)], side[at(i, k)], scaled);
        }
        Value& pivot = pivots_[panel.first_column + j];
        if (side == lower_) pivot = side[at(j, j)];
        const Value inverse = side[at(j, j)] = reciprocal(pivot);
        for (int i = j + 1; i < panel.height; ++i) side[at(i, j)] = inverse * side[at(i, j)];
    }

    const LduPattern& pattern_;
    std::span<const WeightedMatrix<Value>> terms_;
    std::vector<SparseMatrix> transposes_;
    std::vector<Value> pivots_;
    std::vector<int> place_;  ///< of each row in the current panel's values
    Value* lower_ = nullptr;
    Value* upper_ = nullptr;
};

/// x ← D⁻¹·L⁻¹·x.
template <class Value, class X>
void substitute_forward(const LduPattern& pattern, const Value* forward, X* x) {
    for (const Panel& panel : pattern.panels) {
        with_width(panel, [&](auto width) {
            const int* rows = &pattern.rows[panel.first_row];
            const Value* values = forward + panel.first_value;
            std::array<X, width> own{};
            for (int j = 0; j < width; ++j, values += width) {
                own[j] = x[panel.first_column + j];
                for (int k = 0; k < j; ++k) subtract_product(own[j], values[k], own[k]);
                x[panel.first_column + j] = values[j] * own[j];
            }
            for (int i = width, height = panel.height; i < height; ++i, values += width) {
                X sum = x[rows[i]];
                for (int k = 0; k < width; ++k) subtract_product(sum, values[k], own[k]);
                x[rows[i]] = sum;
            }
        });
    }
}

/// x ← U⁻¹·x.
template <class Value, class X>
void substitute_backward(const LduPattern& pattern, const Value* backward, X* x) {
    for (auto panel = pattern.panels.rbegin(); panel != pattern.panels.rend(); ++panel) {
        with_width(*panel, [&](auto width) {
            // Last row first, so that the factor is read in one direction, which the prefetcher follows.
            const int* rows = &pattern.rows[panel->first_row];
            const Value* values = backward + panel->first_value + static_cast<std::size_t>(panel->height) * width;
            std::array<X, width> own{};
            for (int k = 0; k < width; ++k) own[k] = x[panel->first_column + k];
            for (int i = panel->height - 1; i >= width; --i) {
                values -= width;
                const X known = x[rows[i]];
                for (int k = 0; k < width; ++k) subtract_product(own[k], values[k], known);
            }
            for (int j = width - 1; j >= 0; --j) {
                values -= width;
                for (int k = 0; k < j; ++k) subtract_product(own[k], values[k], own[j]);
                x[panel->first_column + j] = own[j];
            }
        });
    }
}

template <class Value, class X>
void substitute_panels(const LduFactor<Value>& factor, X* x, Operand operand) {
    const bool transposed = operand == Operand::transpose;
    const Value* lower = factor.lower.data();
    const Value* upper = factor.upper.empty() ? lower : factor.upper.data();
    substitute_forward(*factor.pattern, transposed ? upper : lower, x);
    substitute_backward(*factor.pattern, transposed ? lower : upper, x);
}

}  // namespace

void factorise(LduFactor<double>& factor, std::span<const WeightedMatrix<double>> terms, Symmetry symmetry) {
    PanelFactoriser<double> work(factor, terms, symmetry);
    vectorised([&] { work.run(); });
}

void factorise(LduFactor<Complex>& factor, std::span<const WeightedMatrix<Complex>> terms, Symmetry symmetry) {
    PanelFactoriser<Complex>(factor, terms, symmetry).run();
}

void factorise(LduFactor<ComplexLanes>& factor, std::span<const WeightedMatrix<ComplexLanes>> terms,
               Symmetry symmetry) {
    PanelFactoriser<ComplexLanes> work(factor, terms, symmetry);
    vectorised([&] { work.run(); });
}

void substitute(const LduFactor<double>& factor, double* x, Operand operand) {
    vectorised([&] { substitute_panels(factor, x, operand); });
}

void substitute(const LduFactor<double>& factor, Lanes* x, Operand operand) {
    vectorised([&] { substitute_panels(factor, x, operand); },
               [&] { substitute_panels(factor, reinterpret_cast<WholeLanes*>(x), operand); });
}

void substitute(const LduFactor<Complex>& factor, ComplexPackLanes* x, Operand operand) {
    vectorised([&] { substitute_panels(factor, x, operand); });
}

void substitute(const LduFactor<ComplexLanes>& factor, ComplexLanes* x, Operand operand) {
    vectorised([&] { substitute_panels(factor, x, operand); });
}

void substitute(const LduFactor<ComplexLanes>& factor, TwinLanes* x, Operand operand) {
    vectorised([&] { substitute_panels(factor, x, operand); });
}

}  // namespace paraopt
