#include <algorithm>
#include <array>
#include <cmath>

#include "paraopt/detail/format.hpp"
#include "plot/script.hpp"

namespace paraopt::cli {
namespace {

/// The distinct values along one side of a map, as their logarithms if its scale is logarithmic.
struct Side {
    bool logarithmic;
    std::vector<double> places;

    Side(const Column& column, const Subset& panel, bool is_logarithmic) : logarithmic(is_logarithmic) {
        for (const std::size_t row : panel.rows) {
            if (std::isfinite(place_of(column.numbers[row]))) places.push_back(place_of(column.numbers[row]));
        }
        std::ranges::sort(places);
        places.erase(std::unique(places.begin(), places.end()), places.end());
        if (places.empty()) fail("a panel has no value of {} to draw", column.name);
    }

    [[nodiscard]] double place_of(double value) const { return logarithmic ? std::log10(value) : value; }
    [[nodiscard]] double value_at(double place) const { return logarithmic ? std::pow(10, place) : place; }
    [[nodiscard]] std::size_t index_of(double value) const {
        return std::ranges::lower_bound(places, place_of(value)) - places.begin();
    }

    /// Between cells i − 1 and i.
    [[nodiscard]] double edge(std::size_t i) const {
        if (places.size() == 1) return places[0] + (i == 0 ? -0.5 : 0.5);
        const std::size_t inner = std::clamp<std::size_t>(i, 1, places.size() - 1);
        return std::lerp(places[inner - 1], places[inner], 0.5 + static_cast<double>(i) - static_cast<double>(inner));
    }

    [[nodiscard]] bool is_even() const {
        const double width = edge(1) - edge(0);
        for (std::size_t i = 1; i < places.size(); ++i) {
            if (std::abs(places[i] - places[i - 1] - width) > 1e-3 * width) return false;
        }
        return places.size() > 1;
    }

    /// An image needs even axes, so it is drawn on the hidden second pair.
    [[nodiscard]] std::string ranges(char axis) const {
        return formatted("set {0}range [{1}:{2}]\nset {0}2range [{3}:{4}]\n", axis, value_at(edge(0)),
                         value_at(edge(places.size())), edge(0), edge(places.size()));
    }
};

struct MapGrid {
    Side x;
    Side y;
    std::vector<double> values = {};

    [[nodiscard]] double at(std::size_t i, std::size_t j) const { return values[i * y.places.size() + j]; }
};

/// Marching squares: a segment across each cell whose corners lie on both sides of the level.
std::string contour_rows(const MapGrid& grid, double level) {
    std::string rows;
    for (std::size_t i = 0; i + 1 < grid.x.places.size(); ++i) {
        for (std::size_t j = 0; j + 1 < grid.y.places.size(); ++j) {
            const std::array<std::pair<std::size_t, std::size_t>, 5> corners = {
                {{i, j}, {i + 1, j}, {i + 1, j + 1}, {i, j + 1}, {i, j}}};
            std::vector<std::string> crossings;
            for (std::size_t k = 0; k < 4; ++k) {
                const auto [i0, j0] = corners.at(k);
                const auto [i1, j1] = corners.at(k + 1);
                const double share = (level - grid.at(i0, j0)) / (grid.at(i1, j1) - grid.at(i0, j0));
                if ((grid.at(i0, j0) > level) == (grid.at(i1, j1) > level) || std::isnan(share)) continue;
                crossings.push_back(formatted("{:.6g} {:.6g}\n",
                                              grid.x.value_at(std::lerp(grid.x.places[i0], grid.x.places[i1], share)),
                                              grid.y.value_at(std::lerp(grid.y.places[j0], grid.y.places[j1], share))));
            }
            for (std::size_t k = 1; k < crossings.size(); k += 2) rows += crossings[k - 1] + crossings[k] + "\n";
        }
    }
    return rows;
}

/// The same for every panel. A logarithmic scale shows at most five decades.
std::pair<double, double> colour_range(const Picture& picture) {
    auto [lowest, highest] = value_range(*picture.z, picture.log_z);
    if (picture.log_z) lowest = std::max(lowest, 1e-5 * highest);
    return {lowest, highest > lowest ? highest : lowest + std::max(std::abs(lowest), 1e-300)};
}

}  // namespace

Drawing draw_map(const Picture& picture, const Subset& panel, std::size_t number, Device device) {
    MapGrid grid = {{*picture.x, panel, picture.log_x}, {*picture.ys[0], panel, picture.log_y}};
    const std::size_t width = grid.x.places.size();
    const std::size_t height = grid.y.places.size();
    if (width * height > 25'000'000)
        fail("a map of {}x{} cells is too large; draw lines with --x and --y", width, height);
    grid.values.assign(width * height, std::nan(""));
    for (const std::size_t row : panel.rows) {
        const double x = picture.x->numbers[row];
        const double y = picture.ys[0]->numbers[row];
        if (std::isfinite(grid.x.place_of(x) + grid.y.place_of(y)))
            grid.values[grid.x.index_of(x) * height + grid.y.index_of(y)] = picture.z->numbers[row];
    }
    const auto [lowest, highest] = colour_range(picture);
    const bool is_image = grid.x.is_even() && grid.y.is_even();
    std::string rows;
    for (std::size_t n = 0; n < width * height; ++n) {
        const std::size_t i = n % width;
        const std::size_t j = n / width;
        const double z = std::max(grid.at(i, j), lowest);
        if (std::isnan(z) && !is_image) continue;
        rows += formatted("{:.7g} {:.7g} {}", grid.x.places[i], grid.y.places[j],
                          std::isnan(z) ? "NaN" : formatted("{:.6g}", z));
        rows += is_image ? "\n"
                         : formatted(" {:.7g} {:.7g} {:.7g} {:.7g}\n", grid.x.edge(i), grid.x.edge(i + 1),
                                     grid.y.edge(j), grid.y.edge(j + 1));
    }

    Drawing drawing;
    const std::string cells = drawing.add_block(number, rows);
    drawing.settings = grid.x.ranges('x') + grid.y.ranges('y') +
                       formatted("set cbrange [{}:{}]\nset tics out nomirror\nunset key\n", lowest, highest);
    if (device == Device::text) {
        const std::string share = picture.log_z ? formatted("log($3/{0:e})/log({1:e}/{0:e})", lowest, highest)
                                                : formatted("($3-({0:e}))/({1:e}-({0:e}))", lowest, highest);
        drawing.settings += formatted(
            "set x2label {}\nshade(t) = '.:-=+*%#'[1+int(7.99*t):1+int(7.99*t)]\n",
            gnuplot_string(formatted("{} from {:.2g} .:-=+*%# to {:.2g}", picture.z->label(), lowest, highest)));
        drawing.layers.push_back(
            formatted("{} using 1:2:($3 == $3 ? shade({}) : ' ') axes x2y2 with labels", cells, share));
    } else {
        drawing.settings +=
            "# viridis, which is perceptually uniform\nset palette defined (0 '#440154', 1 '#472d7b', 2 '#3b528b', 3 "
            "'#2c728e', "
            "4 '#21918c', 5 '#28ae80', 6 '#5ec962', 7 '#addc30', 8 '#fde725')\n";
        drawing.layers.push_back(
            cells +
            (is_image ? " using 1:2:3 axes x2y2 with image"
                      : " using 1:2:4:5:6:7:3 axes x2y2 with boxxyerror fillstyle solid noborder linecolor palette"));
    }
    const std::string contour = picture.contour ? contour_rows(grid, *picture.contour) : "";
    const std::string style =
        device == Device::text ? " with points pointtype 'O'" : " with lines linecolor 'black' linewidth 2.5";
    // The visible axes get their ticks only if something is drawn on them.
    drawing.layers.push_back(contour.empty() ? "NaN" : drawing.add_block(number, contour) + style);
    return drawing;
}

}  // namespace paraopt::cli
