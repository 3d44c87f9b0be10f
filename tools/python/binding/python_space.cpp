#include "python/binding/python_space.hpp"

#include <pybind11/stl.h>

#include "python/binding/job.hpp"

namespace paraopt::python {
namespace {

class PythonSpace final : public Space {
  public:
    explicit PythonSpace(py::handle space)
        : space_(space),
          rank_(space.attr("rank").cast<int>()),
          rank_count_(space.attr("size").cast<int>()),
          shapes_(space.attr("shapes").cast<Shapes>()) {}

    [[nodiscard]] Solve shifted_solver(double a, double b) override {
        Job::current().on_caller([&] { space_.attr("set_up")(a, b); });
        return [space = space_, a, b](const Eigen::VectorXd& right, bool transposed, double rtol) {
            Eigen::VectorXd x;
            Job::current().on_caller(
                [&] { x = vector_from(space.attr("solve")(a, b, bytes_of(right), transposed, rtol)); });
            return x;
        };
    }

    [[nodiscard]] std::optional<Shape> shape(Matrix which) const override {
        const auto& known = shapes_.at(static_cast<std::size_t>(which));
        return known ? std::optional(Shape{known->first, known->second}) : std::nullopt;
    }

    [[nodiscard]] Eigen::MatrixXd multiply(Matrix which, bool transposed, const Eigen::MatrixXd& x) override {
        Eigen::VectorXd images;
        Job::current().on_caller([&] {
            images = vector_from(space_.attr("multiply")(static_cast<int>(which), transposed, bytes_of(x), x.cols()));
        });
        return images.reshaped(images.size() / x.cols(), x.cols());
    }

    [[nodiscard]] int rank_count() const override { return rank_count_; }
    [[nodiscard]] int rank() const override { return rank_; }
    void sum(std::span<double> values) override {
        Job::current().on_caller([&] { space_.attr("sum")(memory_of(values)); });
    }

  private:
    using Shapes = std::vector<std::optional<std::pair<Eigen::Index, Eigen::Index>>>;

    py::handle space_;
    int rank_;
    int rank_count_;
    Shapes shapes_;
};

}  // namespace

std::shared_ptr<Space> space_from(py::handle space) { return std::make_shared<PythonSpace>(space); }

}  // namespace paraopt::python
