#pragma once

#include <memory>

#include "paraopt/analysis/spectrum.hpp"
#include "rows/tool.hpp"

namespace paraopt::cli {

struct Point {
    std::complex<double> sigma_hat = 0;
    double gamma_hat = 1;
};

/// The ways to give σ̂ and γ̂, for every analysis tool: scaled, physical, over K's spectrum, or over a range.
class Points {
  public:
    enum class Source { none, scaled, physical, spectrum, range };

    /// Adds the inputs that it needs to the plan, and the columns that it derives. `allowed` are the tool's
    /// parameters. If σ̂ and γ̂ are not `needed`, as for a user's own coefficients, they only label the rows.
    Points(const Request& request, const std::vector<Parameter>& allowed, bool needed, Plan& plan);

    [[nodiscard]] Source source() const { return source_; }
    [[nodiscard]] bool is_single() const { return source_ < Source::spectrum; }
    [[nodiscard]] bool lists_modes(const Case& inputs) const { return per_mode_ || inputs.has("mode"); }
    /// Whether the case is a system whose modes do not decouple.
    [[nodiscard]] bool is_coupled(const Case& inputs) const;

    [[nodiscard]] double gamma_hat(const Case& inputs) const;
    /// Requires `is_single()`.
    [[nodiscard]] Point point(const Case& inputs) const;
    /// The factor from `spectrum()` to σ̂.
    [[nodiscard]] double scale(const Case& inputs) const;
    [[nodiscard]] std::shared_ptr<const Spectrum> spectrum(const Case& inputs) const;

    /// A flat peak fixes its place to only half the digits of its height. So a row that is being checked keeps its
    /// saved place, if that is close to the one found and as high.
    [[nodiscard]] WorstCase keep_saved_place(const Case& inputs, const WorstCase& found, const Measure& measure) const;

    /// A row with the derived columns of a point.
    [[nodiscard]] Row row_at(const Case& inputs, const WorstCase& point) const;
    /// A row that says why it has no results.
    [[nodiscard]] Row empty_row(const Case& inputs, const std::optional<WorstCase>& point,
                                std::string_view status) const;
    /// Adds `status` as the last result. In the table of another tool, that tool's status passes through instead.
    void plan_status(const Request& request, Plan& plan);
    /// Sets the status, if it is this tool's.
    void set_status(Row& row, std::string_view status) const;
    /// Whether the spectrum of the case, if it has one, is known well enough for a result. It warns of a rough one.
    [[nodiscard]] bool is_resolved(const Case& inputs) const;
    /// A row for the one point, for the worst by `measure`, or for each mode, with results from `describe`. Where one
    /// of many rows meets a pole, it has no results.
    [[nodiscard]] Rows rows(const Case& inputs, const Measure& measure,
                            const std::function<void(const Point&, Row&)>& describe) const;

    struct ScanPoints {
        std::span<const double> sigma_hat;
        std::span<const double> gamma_hat;
        std::span<const double> terminal_weight_hat;  ///< empty if that of the first case holds for all
    };
    using ScanFunction = std::function<void(const Scan&, const ScanPoints&, ScanColumns&)>;
    /// Lets the plan scan along σ̂ or γ̂.
    void plan_scans(Plan& plan, const ScanFunction& evaluate) const;

  private:
    void plan_sigma(const Request& request, const std::string& sigma, Plan& plan);

    Source source_ = Source::none;
    bool per_mode_ = false;
    bool has_status_ = false;
};

[[nodiscard]] Option per_mode_option();

}  // namespace paraopt::cli
