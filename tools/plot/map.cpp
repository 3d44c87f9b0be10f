#include <algorithm>
#include <cmath>

#include "paraopt/detail/format.hpp"
#include "plot/map_grid.hpp"
#include "plot/script.hpp"

namespace paraopt::cli {
namespace {

/// The same for every panel. A logarithmic scale shows at most five decades.
std::pair<double, double> colour_range(const Picture& picture) {
    auto [lowest, highest] = value_range(*picture.z, picture.log_z);
    if (picture.log_z) lowest = std::max(lowest, 1e-5 * highest);
    return {lowest, highest > lowest ? highest : lowest + std::max(std::abs(lowest), 1e-300)};
}

}  // namespace

Drawing draw_map(const Picture& picture, const Subset& panel, std::size_t number, Device device) {
    const MapGrid whole = grid_of(picture, panel);
    const MapGrid grid = fitted_to_pixels(whole, device);
    const std::size_t width = grid.x.places.size();
    const std::size_t height = grid.y.places.size();
    const auto [lowest, highest] = colour_range(picture);
    const bool is_image = grid.x.is_even() && grid.y.is_even();
    const auto texts_of = [](const Side& side) {
        std::vector<std::string> texts;
        for (const double place : side.places) texts.push_back(formatted("{:.7g} ", place));
        return texts;
    };
    const std::vector<std::string> x_texts = texts_of(grid.x);
    const std::vector<std::string> y_texts = texts_of(grid.y);
    std::string rows;
    for (std::size_t n = 0; n < width * height; ++n) {
        const std::size_t i = n % width;
        const std::size_t j = n / width;
        const double z = std::max(grid.at(i, j), lowest);
        if (std::isnan(z) && !is_image) continue;
        rows.append(x_texts[i]).append(y_texts[j]).append(std::isnan(z) ? "NaN" : formatted("{:.6g}", z));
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
    const std::string contour = picture.contour ? contour_rows(whole, *picture.contour) : "";
    const std::string style =
        device == Device::text ? " with points pointtype 'O'" : " with lines linecolor 'black' linewidth 2.5";
    // The visible axes get their ticks only if something is drawn on them.
    drawing.layers.push_back(contour.empty() ? "NaN" : drawing.add_block(number, contour) + style);
    return drawing;
}

}  // namespace paraopt::cli
